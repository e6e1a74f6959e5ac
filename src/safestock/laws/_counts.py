"""The Poisson and negative binomial laws."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from safestock._engine import FloatArray, checks
from safestock.laws._base import Law
from safestock.laws._samplers import UNREACHABLE, Kind, pack_table

# 32 MB for each array of them, and three times that for the sampler's table.
_MAX_ATOMS = 1 << 22


class Counts(Law):
    """A law on 0, 1, 2, ... whose successive probabilities have a simple ratio."""

    is_discrete = True

    @abstractmethod
    def _ratio(self, k: FloatArray) -> FloatArray:
        """P(D = k + 1) / P(D = k)."""

    def _atoms(self, floor: float) -> tuple[FloatArray, FloatArray]:
        """The run of values whose probabilities exceed `floor`, and those probabilities.

        Products of ratios outwards from the mean avoid the cancellation of log-gamma formulas.
        """
        centre = math.floor(self.mean)
        depth = -math.log(floor)
        reach = math.ceil(min(16 + depth / 2 + math.sqrt(2 * depth * self.variance), _MAX_ATOMS))
        while reach + min(reach, centre) <= _MAX_ATOMS:
            values = np.arange(max(centre - reach, 0), centre + reach + 1, dtype=np.float64)
            ratios, middle = self._ratio(values[:-1]), min(reach, centre)
            below = np.cumprod(1 / ratios[:middle][::-1])[::-1]
            probs = np.concatenate([below, [1.0], np.cumprod(ratios[middle:])])
            probs /= probs.sum()
            if probs[-1] <= floor:
                return values[probs > floor], probs[probs > floor]
            reach *= 2
        raise ValueError(
            f"{self!r} spreads over more than {_MAX_ATOMS:,} values; count in larger units, "
            "or use a Gamma law with the same mean and variance"
        )

    def _pack(self) -> FloatArray:
        return pack_table(Kind.ATOMS, *self._atoms(UNREACHABLE))


@dataclass(frozen=True)
class Poisson(Counts):
    """The Poisson law.

    Parameters
    ----------
    mean : float
    """

    mean: float

    def __post_init__(self) -> None:
        vars(self).update(mean=checks.positive("mean", self.mean))

    @property
    def variance(self) -> float:
        return self.mean

    def _ratio(self, k: FloatArray) -> FloatArray:
        return self.mean / (k + 1)

    def _cdf(self, x: FloatArray) -> Any:
        return (x >= 0) * scipy.special.gammaincc(_next_count(x), self.mean)

    def _sf(self, x: FloatArray) -> Any:
        return np.where(x < 0, 1.0, scipy.special.gammainc(_next_count(x), self.mean))

    def _loss(self, x: FloatArray) -> Any:
        return self.mean * self._sf(np.floor(x) - 1) - x * self._sf(x)

    def _cumulant(self, t: float) -> float:
        return self.mean * math.expm1(t) if t < 700 else math.inf

    def _tilt(self, t: float) -> Law:
        if t + math.log(self.mean) > 700:
            raise ValueError(f"{self!r} cannot be tilted by t={t:g}: its mean would overflow")
        return Poisson(math.exp(t + math.log(self.mean)))


@dataclass(frozen=True)
class NegativeBinomial(Counts):
    """The number of failures before the n-th success, as in SciPy; its mean is n (1 - p) / p.

    Parameters
    ----------
    n : float
        Positive; it need not be whole.
    p : float
        The probability of success, which is the mean divided by the variance.
    """

    n: float
    p: float

    def __post_init__(self) -> None:
        vars(self).update(n=checks.positive("n", self.n), p=checks.probability("p", self.p))

    @property
    def mean(self) -> float:
        return self.n * (1 - self.p) / self.p

    @property
    def variance(self) -> float:
        return self.mean / self.p

    @property
    def tilt_limit(self) -> float:
        return -math.log1p(-self.p)

    def _ratio(self, k: FloatArray) -> FloatArray:
        return (1 - self.p) * (k + self.n) / (k + 1)

    def _cdf(self, x: FloatArray) -> Any:
        return (x >= 0) * scipy.special.betainc(self.n, _next_count(x), self.p)

    def _sf(self, x: FloatArray, extra_successes: int = 0) -> Any:
        tail = scipy.special.betainc(_next_count(x), self.n + extra_successes, 1 - self.p)
        return np.where(x < 0, 1.0, tail)

    def _loss(self, x: FloatArray) -> Any:
        return self.mean * self._sf(np.floor(x) - 1, extra_successes=1) - x * self._sf(x)

    def _cumulant(self, t: float) -> float:
        fall = math.expm1(t) * (1 - self.p) / self.p
        return -self.n * math.log1p(-fall) if fall < 1 else math.inf

    def _tilt(self, t: float) -> Law:
        return NegativeBinomial(self.n, min(-math.expm1(t - self.tilt_limit), 1 - 2**-53))


def _next_count(x: FloatArray) -> Any:
    return np.floor(np.clip(x, 0, 1e100)) + 1
