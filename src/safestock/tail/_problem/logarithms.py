"""Arithmetic on the logarithms of probabilities."""

import math


def log_complement(log_p: float) -> float:
    """Return log(1 - p) from log p, taking a p above 1 as 1."""
    if log_p < -1:
        return math.log1p(-math.exp(log_p))
    return safe_log(-math.expm1(min(log_p, 0.0)))


def safe_log(x: float) -> float:
    return math.log(x) if x > 0 else -math.inf
