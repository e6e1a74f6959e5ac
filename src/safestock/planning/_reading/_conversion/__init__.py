"""The second step: a described table as quantities by item and date."""
