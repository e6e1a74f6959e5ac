"""From quantities by date to a history: its periods, and what their gaps mean."""
