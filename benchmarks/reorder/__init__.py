"""Benchmarks of `ReorderSystem`."""
