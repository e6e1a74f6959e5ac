"""The normal law."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from safestock._engine import FloatArray, checks
from safestock.laws._base import Law
from safestock.laws._samplers import Kind, pack


@dataclass(frozen=True)
class Normal(Law):
    """The normal law. As demand, its negative values count as zero.

    Parameters
    ----------
    mean : float
    sd : float
        The standard deviation.
    """

    mean: float
    sd: float

    def __post_init__(self) -> None:
        vars(self).update(mean=checks.real("mean", self.mean), sd=checks.positive("sd", self.sd))

    @property
    def variance(self) -> float:
        return self.sd * self.sd

    @property
    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def _cdf(self, x: FloatArray) -> Any:
        return scipy.special.ndtr((x - self.mean) / self.sd)

    def _sf(self, x: FloatArray) -> Any:
        return scipy.special.ndtr((self.mean - x) / self.sd)

    def _pdf(self, x: FloatArray) -> Any:
        return np.exp(-0.5 * ((x - self.mean) / self.sd) ** 2) / (self.sd * math.sqrt(2 * math.pi))

    def _loss(self, x: FloatArray) -> Any:
        z = np.minimum(np.abs(x - self.mean) / self.sd, 50)
        mills_ratio = math.sqrt(math.pi / 2) * scipy.special.erfcx(z / math.sqrt(2))
        beyond = self.sd * self._pdf(x) * self.sd * (1 - z * mills_ratio)
        return beyond + np.maximum(self.mean - x, 0)

    def _quantile(self, p: FloatArray) -> FloatArray:
        return np.asarray(self.mean + self.sd * scipy.special.ndtri(p))

    def _cumulant(self, t: float) -> float:
        return t * (self.mean + 0.5 * t * self.variance)

    def _tilt(self, t: float) -> Law:
        return Normal(self.mean + t * self.variance, self.sd)

    def _pack(self) -> FloatArray:
        return pack(Kind.NORMAL, self.mean, self.sd)
