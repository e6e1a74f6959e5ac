"""Solving for the tilt that gives a law some property."""

import math
from collections.abc import Callable

import scipy

from safestock.laws._base import Law


def solve_tilt(law: Law, excess: Callable[[float], float], start: float) -> float | None:
    """The root of an increasing `excess`, on the side of 0 where the first guess `start` lies.

    None if the law cannot be tilted that far.
    """
    sign = math.copysign(1, start)
    limit = law.tilt_limit if start > 0 else math.inf
    inner, size = 0.0, min(abs(start), limit / 2)
    for _ in range(200):
        if not inner < size < limit:
            return None
        if math.isinf(law.cumulant(sign * size)):
            limit = size
        elif sign * excess(sign * size) >= 0:
            ends = sign * inner, sign * size
            return float(scipy.optimize.brentq(excess, *ends, xtol=1e-300, rtol=1e-15, disp=False))
        else:
            inner = size
        size = min(2 * size, (inner + limit) / 2)
    return None


def tilt_for_mean(law: Law, mean: float) -> float | None:
    """The t for which ``law.tilt(t)`` has this mean; None if no tilt reaches it."""
    if mean == law.mean:
        return 0.0
    if not law.support[0] < mean < law.support[1]:
        return None
    spread = law.variance if math.isfinite(law.variance) else (mean - law.mean) ** 2
    start = math.copysign(min(abs(mean - law.mean) / spread, spread**-0.5), mean - law.mean)
    if law.is_discrete and math.isinf(law.support[1]):
        start = max(min(start, 1.0), -1.0)
    return solve_tilt(law, lambda t: law.tilt(t).mean - mean, start)
