"""Logarithms of gamma, beta and Irwin-Hall tails that keep their digits below 1e-308.

Far out, each tail is its integrand at the boundary times the integral of ``exp(-v)`` against a
slowly varying function, which a Gauss-Laguerre rule gives to rounding.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
import scipy

from safestock._engine import FloatArray
from safestock.laws._special import (
    log_beta_kernel,
    log_gamma_kernel,
    lower_gamma,
    upper_beta,
    upper_gamma,
)
from safestock.tail._problem.logarithms import log_complement, safe_log

# Below this SciPy's own values are about to lose digits to underflow.
_TINY = 1e-280


def log_upper_gamma(shape: float, x: float) -> float:
    """Return log P(G > x) for a gamma variable G of unit scale, with x > 0."""
    tail = float(upper_gamma(shape, x))
    if tail > 0.9:
        return math.log1p(-float(lower_gamma(shape, x)))
    if tail > _TINY or x <= shape:
        return safe_log(tail)
    rate = x - shape + 1
    integral = _log_integral(lambda u: (shape - 1) * (np.log1p(u) - u), rate)
    return float(log_gamma_kernel(shape, x)) + integral


def log_lower_gamma(shape: float, x: float) -> float:
    """Return log P(G <= x) for a gamma variable G of unit scale, with x > 0."""
    if x == 0:  # a level that underflowed when it was scaled
        return -math.inf
    tail = float(lower_gamma(shape, x))
    if tail > 0.9:
        return math.log1p(-float(upper_gamma(shape, x)))
    if tail > _TINY:
        return math.log(tail)
    integral = _log_integral(lambda u: -x * (np.expm1(-u) + u), shape - x)
    return float(log_gamma_kernel(shape, x)) + integral


def log_upper_beta(a: float, b: float, p: float) -> float:
    """Return log P(B > p) for a beta variable B, with 0 < p < 1."""
    tail = float(upper_beta(a, b, p))
    if tail > 0.9:
        return math.log1p(-float(scipy.special.betainc(a, b, p)))
    if tail > _TINY:
        return math.log(tail)
    odds = (1 - p) / p
    integral = _log_integral(
        lambda u: (a - 1) * (np.log1p(-odds * np.expm1(-u)) - odds * u), b - (a - 1) * odds
    )
    return float(log_beta_kernel(a, b, p)) - math.log(p) + integral


def log_irwin_hall(terms: int, x: float) -> float:
    """Return log P(V <= x) for a sum V of `terms` standard uniform variables, with x > 0.

    Every step of the recursion over the number of terms is a convex combination, so nothing
    cancels, as it does in the alternating sum.
    """
    if x > terms / 2:
        return log_complement(log_irwin_hall(terms, terms - x)) if x < terms else 0.0
    points = x - np.arange(math.ceil(x))
    logs = np.append(np.zeros_like(points), -np.inf)
    with np.errstate(divide="ignore", under="ignore"):
        for j in range(1, terms + 1):
            share = np.minimum(points / j, 1.0)
            logs[:-1] = np.logaddexp(np.log(share) + logs[:-1], np.log1p(-share) + logs[1:])
    return float(logs[0])


def _log_integral(log_factor: Callable[[FloatArray], FloatArray], rate: float) -> float:
    """Log of the integral of exp(log_factor(u) - rate u) over u > 0."""
    nodes, weights = _laguerre_rule()
    with np.errstate(under="ignore"):
        return math.log(float(weights @ np.exp(log_factor(nodes / rate)))) - math.log(rate)


@cache
def _laguerre_rule() -> tuple[FloatArray, FloatArray]:
    nodes, weights = scipy.special.roots_laguerre(40)
    return nodes, weights
