"""The exponential law and its sums and mixtures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from safestock._engine import FloatArray, checks
from safestock.laws._base import Law, checked_probs
from safestock.laws._samplers import Kind, pack, pack_table
from safestock.laws._special import LARGE_SHAPE, log_gamma_kernel, lower_gamma, upper_gamma


@dataclass(frozen=True)
class Exponential(Law):
    """The exponential law.

    Parameters
    ----------
    mean : float
        The mean, not the rate.
    """

    mean: float

    def __post_init__(self) -> None:
        vars(self).update(mean=checks.positive("mean", self.mean))

    @property
    def variance(self) -> float:
        return self.mean * self.mean

    @property
    def tilt_limit(self) -> float:
        return 1 / self.mean

    def _cdf(self, x: FloatArray) -> Any:
        return -np.expm1(-np.maximum(x, 0) / self.mean)

    def _sf(self, x: FloatArray) -> Any:
        return np.exp(-np.maximum(x, 0) / self.mean)

    def _pdf(self, x: FloatArray) -> Any:
        return (x >= 0) * self._sf(x) / self.mean

    def _loss(self, x: FloatArray) -> Any:
        return self.mean * self._sf(x) - np.minimum(x, 0)

    def _quantile(self, p: FloatArray) -> FloatArray:
        return -self.mean * np.log1p(-p)

    def _cumulant(self, t: float) -> float:
        return -math.log1p(-t / self.tilt_limit)

    def _tilt(self, t: float) -> Law:
        return Exponential(1 / (self.tilt_limit - t))

    def _pack(self) -> FloatArray:
        return pack(Kind.EXPONENTIAL, self.mean)


@dataclass(frozen=True)
class Gamma(Law):
    """The gamma law, with mean ``shape * scale``.

    Parameters
    ----------
    shape : float
        At most 1e10.
    scale : float
    """

    shape: float
    scale: float

    def __post_init__(self) -> None:
        vars(self).update(
            shape=checks.positive("shape", self.shape), scale=checks.positive("scale", self.scale)
        )
        if self.shape > 1e10:
            raise ValueError(f"shape must be at most 1e10, got {self.shape:g}; use Normal")

    @property
    def mean(self) -> float:
        return self.shape * self.scale

    @property
    def variance(self) -> float:
        return self.mean * self.scale

    @property
    def tilt_limit(self) -> float:
        return 1 / self.scale

    def _cdf(self, x: FloatArray) -> Any:
        return lower_gamma(self.shape, np.maximum(x, 0) / self.scale)

    def _sf(self, x: FloatArray) -> Any:
        return upper_gamma(self.shape, np.maximum(x, 0) / self.scale)

    def _pdf(self, x: FloatArray) -> Any:
        z = np.minimum(np.maximum(x, 0) / self.scale, 1e300)
        if self.shape > 2:
            log = log_gamma_kernel(self.shape - 1, z) - math.log(self.shape - 1)
        else:
            log = scipy.special.xlogy(self.shape - 1, z) - z - math.lgamma(self.shape)
        return np.where(x < 0, 0.0, np.exp(log) / self.scale)

    def _loss(self, x: FloatArray) -> Any:
        excess = self.scale * np.exp(log_gamma_kernel(self.shape, np.maximum(x, 0) / self.scale))
        return (self.mean - x) * self._sf(x) + excess

    def _quantile(self, p: FloatArray) -> FloatArray:
        if self.shape > LARGE_SHAPE:
            return super()._quantile(p)
        return np.asarray(self.scale * scipy.special.gammaincinv(self.shape, p))

    def _cumulant(self, t: float) -> float:
        return -self.shape * math.log1p(-t / self.tilt_limit)

    def _tilt(self, t: float) -> Law:
        return Gamma(self.shape, 1 / (self.tilt_limit - t))

    def _pack(self) -> FloatArray:
        return pack(Kind.GAMMA, self.shape, self.scale)


@dataclass(frozen=True)
class HyperExponential(Law):
    """A mixture of exponential laws.

    Parameters
    ----------
    probs : sequence of float
        The probability of each branch.
    means : sequence of float
        The mean of each branch.
    """

    probs: Sequence[float]
    means: Sequence[float]

    def __post_init__(self) -> None:
        means = checks.vector("means", self.means)
        checks.positive("every entry of means", means.min())
        probs = checked_probs(self.probs, len(means), "means")
        vars(self).update(
            probs=tuple(probs[probs > 0].tolist()), means=tuple(means[probs > 0].tolist())
        )

    @property
    def mean(self) -> float:
        return float(np.dot(self.probs, self.means))

    @property
    def variance(self) -> float:
        return 2 * float(np.dot(self.probs, np.square(self.means))) - self.mean * self.mean

    @property
    def tilt_limit(self) -> float:
        return 1 / max(self.means)

    def _mix(self, function: str, x: FloatArray) -> Any:
        branches = zip(self.probs, self.means, strict=True)
        return sum(p * getattr(Exponential(mean), function)(x) for p, mean in branches)

    def _cdf(self, x: FloatArray) -> Any:
        return self._mix("_cdf", x)

    def _sf(self, x: FloatArray) -> Any:
        return self._mix("_sf", x)

    def _pdf(self, x: FloatArray) -> Any:
        return self._mix("_pdf", x)

    def _loss(self, x: FloatArray) -> Any:
        return self._mix("_loss", x)

    def _tilted_means(self, t: float) -> FloatArray:
        return np.asarray(1 / (1 / np.array(self.means) - t))

    def _cumulant(self, t: float) -> float:
        excess = t * float(np.dot(self.probs, self._tilted_means(t)))
        if excess > -0.5:
            return math.log1p(excess)
        return math.log(np.dot(self.probs, self._tilted_means(t) / self.means))

    def _tilt(self, t: float) -> Law:
        means = self._tilted_means(t)
        weights = means / self.means * self.probs
        return HyperExponential((weights / weights.sum()).tolist(), means.tolist())

    def _pack(self) -> FloatArray:
        return pack_table(Kind.HYPEREXPONENTIAL, np.array(self.means), np.array(self.probs))
