"""A summand whose mean is known only from data (Lam 2012, section 4)."""

import math

import numpy as np

from safestock._engine import NORMAL_QUANTILE, FloatArray, warn
from safestock.tail._problem.sum import Sum
from safestock.tail._problem.trial import Shift

# Standard errors by which the data's variance must exceed the law's, which chance seldom does; or
# the plain ratio, five times the spread, since one wild value inflates the standard error too.
_SIGNIFICANT, _GROSS = 4.0, 25.0


def observed_shift(total: Sum, observations: FloatArray) -> Shift:
    """The shift of the sum that gives each term the mean of the observations."""
    count, variance = len(observations), total.law.variance
    if count < 2:
        raise ValueError(f"observations must hold at least 2 values, got {count}")
    if math.isinf(variance):
        raise ValueError(f"observations need a summand with a finite variance, got {total.law!r}")
    squares = (observations - observations.mean()) ** 2
    observed = float(squares.sum()) / (count - 1)
    noise = max(float(np.std(squares)), math.sqrt(2) * variance) / math.sqrt(count)
    if observed > min(variance + _SIGNIFICANT * noise, _GROSS * variance):
        warn(
            f"observations have a standard deviation of {math.sqrt(observed):.3g}, but summand has "
            f"{math.sqrt(variance):.3g}; only the mean is taken from them, so the tail is likely "
            "understated. Use a wider summand"
        )
        variance = observed
    margin = NORMAL_QUANTILE * math.sqrt(variance / count)
    return Shift(total.terms * (float(observations.mean()) - total.law.mean), total.terms * margin)
