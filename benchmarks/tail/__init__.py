"""Benchmarks of `TailProblem`."""
