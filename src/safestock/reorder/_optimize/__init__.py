"""size, optimize and objective."""
