"""Benchmarks of `LostSalesSystem`."""
