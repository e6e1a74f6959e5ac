"""Commands that measure speed and accuracy; run them as `python -m benchmarks.NAME`."""
