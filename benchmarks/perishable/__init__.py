"""Benchmarks of `PerishableSystem`."""
