"""Benchmarks of `SerialSystem`."""
