"""Checked input as plain numbers, and what a method is asked about it."""
