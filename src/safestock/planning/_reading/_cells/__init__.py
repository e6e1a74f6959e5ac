"""Single cells: a sheet of them, and the numbers, dates, names and words that they spell."""
