"""Checked input as plain numbers."""
