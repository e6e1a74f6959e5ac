"""The Poisson and negative binomial laws."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from safestock._engine import FloatArray, TooMuchWorkError, checks
from safestock._kernels.counts import fill_run
from safestock.laws._base import Law
from safestock.laws._samplers import UNREACHABLE, Kind, pack_table
from safestock.laws._special import (
    log_beta_kernel,
    log_gamma_kernel,
    lower_gamma,
    upper_beta,
    upper_gamma,
)

# 32 MB for each array of them.
MAX_ATOMS = 1 << 22
# The sampler's table then has 4 MB. A wider law is drawn from a selection of its values.
_MAX_SAMPLED_ATOMS = 1 << 19
# Selected values within the distance over which the probabilities change. Moments then err by
# under 1e-7, and the chance of passing a level by half a gap, some 1e-4 of itself.
_SELECTED_PER_SCALE = 2048


class Counts(Law):
    """A law on 0, 1, 2, ... whose successive probabilities have a simple ratio."""

    is_discrete = True

    @property
    @abstractmethod
    def _ratio(self) -> tuple[float, float]:
        """a and b, where P(D = k + 1) / P(D = k) = (a + b k) / (k + 1)."""

    @abstractmethod
    def _excess(self, following: FloatArray) -> Any:
        """E(D - mean; D >= following), which is P(D = following) following variance / mean."""

    def _pmf(self, k: FloatArray) -> FloatArray:
        start, slope = self._ratio
        return np.asarray(self._excess(k + 1) * (self.mean / self.variance) / (start + slope * k))

    def _loss(self, x: FloatArray) -> Any:
        return (self.mean - x) * self._sf(x) + (x >= 0) * self._excess(_next_count(x))

    def _reach(self, floor: float) -> tuple[int, int]:
        """Values beyond which there is less than `floor`, by Bernstein's inequality."""
        mean, variance, depth = self.mean, self.variance, -math.log(floor)
        spread = math.sqrt(2 * depth) * math.sqrt(variance)
        slow_tail = depth * (variance / mean if self._ratio[1] else 1 / 3)
        return max(math.floor(mean - spread), 0), math.ceil(min(mean + spread + slow_tail, 1e308))

    def _count(self, floor: float) -> int:
        """At least as many as there are values with probabilities above `floor`."""
        low, high = self._reach(floor)
        return max(high - low + 1, math.ceil(min(math.sqrt(self.variance), 1e308)))

    def _atoms(self, floor: float) -> tuple[FloatArray, FloatArray]:
        """The run of values whose probabilities exceed `floor`, and those probabilities."""
        low, high = self._reach(min(floor, 1e-18))  # all that adds to their sum
        if high - low >= MAX_ATOMS or high > 2**53:
            raise TooMuchWorkError(
                f"{self!r} spreads over more than {MAX_ATOMS:,} values, too many to list; use "
                'method="simulation", or count in larger units'
            )
        start, slope = self._ratio
        mode = max(math.floor(self.mean - slope * self.variance / self.mean), low)
        out = np.empty((2, high - low + 1))
        first, stop = fill_run(start, slope, low, mode - low, floor, out)
        return out[0, first:stop], out[1, first:stop]

    def _pack(self) -> FloatArray:
        listed = self._count(UNREACHABLE) <= _MAX_SAMPLED_ATOMS
        return pack_table(Kind.ATOMS, *(self._atoms(UNREACHABLE) if listed else self._selection()))

    def _selection(self) -> tuple[FloatArray, FloatArray]:
        """Values that each stand for their neighbours too, by the trapezoidal rule."""
        low, high = map(float, self._reach(UNREACHABLE))
        scale = max(math.sqrt(self.variance), self.variance / self.mean)
        gap = max(scale // _SELECTED_PER_SCALE, 1)
        values = low + gap * np.arange((high - low) // gap + 2)
        if low < scale:  # near zero the probabilities go as a power of the value
            growing = np.exp(np.arange(0, math.log(scale), 1 / _SELECTED_PER_SCALE)).round()
            values = np.concatenate([[0.0], growing, values[values > scale]])
        values = np.unique(values)
        around = np.concatenate([values[:1] - 1, values, values[-1:] + 1])
        probs = self._pmf(values) * np.maximum(around[2:] - around[:-2], 1)
        return values, probs / probs.sum()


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

    @property
    def _ratio(self) -> tuple[float, float]:
        return self.mean, 0.0

    def _cdf(self, x: FloatArray) -> Any:
        return (x >= 0) * upper_gamma(_next_count(x), self.mean)

    def _sf(self, x: FloatArray) -> Any:
        return np.where(x < 0, 1.0, lower_gamma(_next_count(x), self.mean))

    def _excess(self, following: FloatArray) -> Any:
        return np.exp(log_gamma_kernel(following, self.mean))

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

    @property
    def _ratio(self) -> tuple[float, float]:
        return (1 - self.p) * self.n, 1 - self.p

    def _cdf(self, x: FloatArray) -> Any:
        return (x >= 0) * scipy.special.betainc(self.n, _next_count(x), self.p)

    def _sf(self, x: FloatArray) -> Any:
        return np.where(x < 0, 1.0, upper_beta(self.n, _next_count(x), self.p))

    def _excess(self, following: FloatArray) -> Any:
        return np.exp(log_beta_kernel(self.n, following, self.p)) / self.p

    def _cumulant(self, t: float) -> float:
        fall = math.expm1(t) * (1 - self.p) / self.p
        return -self.n * math.log1p(-fall) if fall < 1 else math.inf

    def _tilt(self, t: float) -> Law:
        return NegativeBinomial(self.n, min(-math.expm1(t - self.tilt_limit), 1 - 2**-53))


def _next_count(x: FloatArray) -> Any:
    return np.floor(np.clip(x, 0, 1e100)) + 1
