"""Sums without a closed form in the library, whose tails are known in other ways."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, stats


class KnownSum(NamedTuple):
    law: Any
    terms: int
    tail: Callable[[float], float]
    levels: tuple[float, ...]  # below the mean, rare, and very rare


def pair(law, *levels):
    """The smaller of two terms is below half the level, or both are above it."""

    def tail(level):
        start = law.support()[0]
        points = [*law.ppf([1e-12, 1e-6, 0.01, 0.5]), *law.isf(10.0 ** -np.arange(1, 60, 3))]
        cuts = np.unique(np.clip([start, *points, level / 2], start, level / 2))
        scale = law.sf(level - law.median())

        def density(x):
            return law.pdf(x) * law.sf(level - x) / scale

        parts = (integrate.quad(density, *ends, epsabs=1e-11)[0] for ends in pairwise(cuts))
        return 2 * scale * sum(parts) + law.sf(level / 2) ** 2

    return KnownSum(law, 2, tail, levels)


def inverse_gaussian(terms, *levels):
    whole = stats.invgauss(2 / terms, scale=terms**2)
    return KnownSum(stats.invgauss(2), terms, whole.sf, levels)


SUMS = {
    "two lognormals": pair(stats.lognorm(1.5), 1.0, 2e3, 1e9),
    "two narrow lognormals": pair(stats.lognorm(0.2), 1.7, 3.2, 25.0),
    "two Weibulls": pair(stats.weibull_min(0.6), 0.5, 60.0, 4e3),
    "two Lomaxes": pair(stats.lomax(2.5), 0.2, 150.0, 1e12),
    "two Students": pair(stats.t(4), -3.0, 20.0, 1e5),
    "52 inverse Gaussians": inverse_gaussian(52, 60.0, 220.0, 1500.0),
    "365 shifted gammas": KnownSum(
        stats.gamma(0.3, loc=1), 365, stats.gamma(0.3 * 365, loc=365).sf, (450.0, 520.0, 900.0)
    ),
    "90 binomials": KnownSum(
        stats.binom(40, 0.2),
        90,
        lambda x: stats.binom.sf(math.floor(x), 3600, 0.2),
        (600.5, 820.5, 1500.5),
    ),
}
