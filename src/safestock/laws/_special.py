"""Incomplete gamma and beta functions where SciPy's lose digits, and their densities.

The densities follow Loader (2000), "Fast and accurate computation of binomial probabilities".
"""

import math
from typing import Any

import numpy as np
import scipy

# SciPy's series for the lower tail stops early: it is 6e-6 short at a shape of 1e6, 36% at 1e8.
# From here on two terms of Temme's expansion are right to rounding.
LARGE_SHAPE = 1e5
# SciPy uses that expansion too, but only within 4.5 standard deviations of the mean.
_FAR_DEVIATIONS = 4.0
# From here on five terms of Stirling's series are right to rounding.
_STIRLING_FROM = 15.0
# Rounding 1 - p changes a beta tail by about 1e-16 times (1 + sqrt(a)) / p. Between these values of
# that factor a first-order correction is needed and enough; beyond, a ten times slower function.
_ROUNDING_SHOWS, _ROUNDING_RULES = 1e4, 1e9


def lower_gamma(shape: Any, x: Any) -> Any:
    """P(G <= x) for a gamma variable G of unit scale."""
    return _gamma_tail(shape, x, upper=False)


def upper_gamma(shape: Any, x: Any) -> Any:
    """P(G > x) for a gamma variable G of unit scale."""
    return _gamma_tail(shape, x, upper=True)


def _gamma_tail(shape: Any, x: Any, upper: bool) -> Any:
    function = scipy.special.gammaincc if upper else scipy.special.gammainc
    if not np.greater(shape, LARGE_SHAPE).any():
        return function(shape, x)
    shape, x = np.broadcast_arrays(shape, x)
    far = (shape > LARGE_SHAPE) & (x < shape - _FAR_DEVIATIONS * np.sqrt(shape))
    tail = np.empty(far.shape)
    tail[~far] = function(shape[~far], x[~far])
    lower = _far_lower_gamma(shape[far], x[far])
    tail[far] = 1 - lower if upper else lower
    return tail


def _far_lower_gamma(shape: Any, x: Any) -> Any:
    """Temme's uniform expansion; DLMF 8.12.3 to 8.12.9."""
    x = np.maximum(x, shape / 2)  # where the tail has long underflowed
    deviance, excess = _deviance(shape, x), (x - shape) / shape
    eta = -np.sqrt(2 * deviance / shape)
    first = 1 / excess - 1 / eta
    second = 1 / eta**3 - 1 / excess**3 - 1 / excess**2 - 1 / (12 * excess)
    series = (first + second / shape) / np.sqrt(2 * math.pi * shape)
    return np.exp(-deviance) * (scipy.special.erfcx(np.sqrt(deviance)) / 2 - series)


def upper_beta(a: float, b: Any, p: float) -> Any:
    """P(B > p) for a beta variable B."""
    sensitivity = (1 + math.sqrt(a)) / p
    if sensitivity > _ROUNDING_RULES:
        return scipy.special.betaincc(a, b, p)
    q = 1 - p
    tail = scipy.special.betainc(b, a, q)
    if sensitivity < _ROUNDING_SHOWS:
        return tail
    return np.clip(tail + ((1 - q) - p) / (p * q) * np.exp(log_beta_kernel(a, b, p)), 0, 1)


def log_gamma_kernel(shape: Any, x: Any) -> Any:
    """log(x^shape exp(-x) / Gamma(shape)), without the cancellation of a large shape."""
    x = np.minimum(x, 1e300)
    small = np.minimum(shape, _STIRLING_FROM)
    direct = scipy.special.xlogy(small, x) - x - scipy.special.gammaln(small)
    if np.less(shape, _STIRLING_FROM).all():
        return direct
    large = np.maximum(shape, _STIRLING_FROM)
    y = (1 / large) ** 2
    stirling = (1 / 12 - y * (1 / 360 - y * (1 / 1260 - y * (1 / 1680 - y / 1188)))) / large
    centred = 0.5 * np.log(large / (2 * math.pi)) - stirling - _deviance(large, x)
    return np.where(shape < _STIRLING_FROM, direct, centred)


def log_beta_kernel(a: Any, b: Any, p: float) -> Any:
    """log(p^a (1 - p)^b / Beta(a, b))."""
    both = a + b
    parts = log_gamma_kernel(a, both * p) + log_gamma_kernel(b, both * (1 - p))
    return parts - log_gamma_kernel(both, both)


def _deviance(shape: Any, x: Any) -> Any:
    """x - shape - shape log(x / shape), by a series where those terms cancel."""
    gap = x - shape
    v = gap / (x + shape)
    w = v * v
    odd = 1 / 3 + w * (1 / 5 + w * (1 / 7 + w * (1 / 9 + w * (1 / 11 + w * (1 / 13 + w / 15)))))
    near = v * (gap - shape * (2 * w * odd))
    return np.where(w < 0.01, near, gap - scipy.special.xlogy(shape, x / shape))
