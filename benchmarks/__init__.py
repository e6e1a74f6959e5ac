"""Measurements of speed and accuracy: `python -m benchmarks --help` lists them.

A module with a `main` function is a subcommand, named by its path and described by the first line
of its docstring. The parameters of `main` are its options, as Typer reads them.
"""

# `kernels speed` reads `kernel.py` in each of these folders, and `latency` reads `calls.py`.
MODELS = ("serial", "reorder", "perishable", "tail")
