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
from safestock.tail._problem.logarithms import log_complement, safe_log

# Below this SciPy's own values are about to lose digits to underflow.
_TINY = 1e-280
# Past this shape SciPy's series stops early in the tails, and Stirling's formula is exact.
_LARGE_SHAPE = 1e4
# A tail this small is four standard deviations out, far enough for the Laguerre rule.
_FAR = 1e-5


def log_upper_gamma(shape: float, x: float) -> float:
    """Return log P(G > x) for a gamma variable G of unit scale, with x > 0."""
    tail = float(scipy.special.gammaincc(shape, x))
    if tail > 0.9:
        return log_complement(log_lower_gamma(shape, x))
    if _is_accurate(tail, shape) or x <= shape:
        return safe_log(tail)
    rate = x - shape + 1
    integral = _log_integral(lambda u: (shape - 1) * (np.log1p(u) - u), rate)
    return _log_gamma_kernel(shape, x) + integral


def log_lower_gamma(shape: float, x: float) -> float:
    """Return log P(G <= x) for a gamma variable G of unit scale, with x > 0."""
    if x == 0:  # a level that underflowed when it was scaled
        return -math.inf
    tail = float(scipy.special.gammainc(shape, x))
    if tail > 0.9:
        upper = float(scipy.special.gammaincc(shape, x))
        return math.log1p(-upper)
    if _is_accurate(tail, shape):
        return math.log(tail)
    return _log_gamma_kernel(shape, x) + _log_integral(lambda u: -x * (np.expm1(-u) + u), shape - x)


def log_lower_beta(a: float, b: float, x: float) -> float:
    """Return log P(B <= x) for a beta variable B, with 0 < x < 1."""
    tail = float(scipy.special.betainc(a, b, x))
    if tail > 0.9:
        return math.log1p(-float(scipy.special.betaincc(a, b, x)))
    if tail > _TINY:
        return math.log(tail)
    odds = x / (1 - x)
    kernel = a * math.log(x) + (b - 1) * math.log1p(-x) - float(scipy.special.betaln(a, b))
    return kernel + _log_integral(
        lambda u: (b - 1) * (np.log1p(-odds * np.expm1(-u)) - odds * u), a - (b - 1) * odds
    )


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


def _is_accurate(tail: float, shape: float) -> bool:
    return tail > (_FAR if shape > _LARGE_SHAPE else _TINY)


def _log_gamma_kernel(shape: float, x: float) -> float:
    """log(x^shape exp(-x) / Gamma(shape)), without the cancellation of a large shape."""
    excess = (x - shape) / shape
    if shape <= _LARGE_SHAPE or abs(excess) > 0.5:
        return shape * math.log(x) - x - math.lgamma(shape)
    stirling = 0.5 * math.log(shape / (2 * math.pi)) - 1 / (12 * shape)
    return stirling - shape * (excess - math.log1p(excess))


def _log_integral(log_factor: Callable[[FloatArray], FloatArray], rate: float) -> float:
    """Log of the integral of exp(log_factor(u) - rate u) over u > 0."""
    nodes, weights = _laguerre_rule()
    with np.errstate(under="ignore"):
        return math.log(float(weights @ np.exp(log_factor(nodes / rate)))) - math.log(rate)


@cache
def _laguerre_rule() -> tuple[FloatArray, FloatArray]:
    nodes, weights = scipy.special.roots_laguerre(40)
    return nodes, weights
