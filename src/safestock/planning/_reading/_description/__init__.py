"""The first step: what a table is, and the evidence for it. All doubt ends here, or refuses."""
