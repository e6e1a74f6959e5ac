"""`size`, `optimize` and `objective`."""
