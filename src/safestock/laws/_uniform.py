"""The uniform law and its exponential tilts."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from safestock._engine import FloatArray, checks
from safestock.laws._base import Law
from safestock.laws._samplers import Kind, pack


@dataclass(frozen=True)
class _Sloped(Law):
    """A law on [low, high] with density proportional to exp(slope * (x - low) / (high - low))."""

    low: float
    high: float

    @property
    def _slope(self) -> float:
        return 0.0

    @property
    def _width(self) -> float:
        return self.high - self.low

    @property
    def mean(self) -> float:
        if self._slope == 0:
            return (self.low + self.high) / 2
        return self.low + float(self._loss(np.asarray(self.low)))

    @property
    def variance(self) -> float:
        s = abs(self._slope)
        if s < 0.05:
            return self._width**2 * (1 / 12 - s**2 / 240 + s**4 / 6048)
        return self._width**2 * (1 / s / s - math.exp(-s) / math.expm1(-s) ** 2)

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def _shares(self, x: FloatArray) -> tuple[Any, Any]:
        """The parts of the width below and above x."""
        below, above = (x - self.low) / self._width, (self.high - x) / self._width
        return np.clip(below, 0, 1), np.clip(above, 0, 1)

    def _end_mass(self, near: Any, far: Any, slope: float) -> Any:
        """The mass within `near` of the end towards which the density rises by `slope`."""
        size = abs(slope)
        return near * _mean_decay(size * near) / _mean_decay(size) * np.exp(min(slope, 0) * far)

    def _cdf(self, x: FloatArray) -> Any:
        below, above = self._shares(x)
        return self._end_mass(below, above, -self._slope)

    def _sf(self, x: FloatArray) -> Any:
        below, above = self._shares(x)
        return self._end_mass(above, below, self._slope)

    def _pdf(self, x: FloatArray) -> Any:
        size = abs(self._slope)
        from_peak = self._shares(x)[self._slope > 0]
        inside = (x >= self.low) & (x <= self.high)
        return inside * np.exp(-size * from_peak) / (self._width * _mean_decay(size))

    def _loss(self, x: FloatArray) -> Any:
        below, above = self._shares(x)
        size = abs(self._slope)
        falling = _falling_moment(size * above)
        if self._slope >= 0:
            moment = _mean_decay(size * above) - falling
        else:
            moment = falling * np.exp(-size * below)
        return self._width * above**2 * moment / _mean_decay(size) + np.maximum(self.low - x, 0)

    def _cumulant(self, t: float) -> float:
        centred = _log_sinhc((self._slope + t * self._width) / 2) - _log_sinhc(self._slope / 2)
        return t * (self.low + self.high) / 2 + centred

    def _tilt(self, t: float) -> Law:
        return TiltedUniform(self.low, self.high, self._slope + t * self._width)

    def _pack(self) -> FloatArray:
        if self._slope > 0:
            return pack(Kind.UNIFORM, self.high, -self._width, self._slope)
        return pack(Kind.UNIFORM, self.low, self._width, -self._slope)


@dataclass(frozen=True)
class Uniform(_Sloped):
    """The continuous uniform law.

    Parameters
    ----------
    low, high : float
        The ends of its range.
    """

    def __post_init__(self) -> None:
        vars(self).update(low=checks.real("low", self.low), high=checks.real("high", self.high))
        if not self.low < self.high:
            raise ValueError(f"low must be below high, got low={self.low:g}, high={self.high:g}")

    def _quantile(self, p: FloatArray) -> FloatArray:
        return self.low + p * self._width


@dataclass(frozen=True)
class TiltedUniform(_Sloped):
    """What `Uniform.tilt` returns."""

    slope: float

    @property
    def _slope(self) -> float:
        return self.slope


def _mean_decay(s: Any) -> Any:
    """The integral of exp(-s u) over 0 <= u <= 1."""
    s = np.maximum(s, 1e-300)
    return -np.expm1(-s) / s


def _falling_moment(s: Any) -> Any:
    """The integral of u exp(-s u) over 0 <= u <= 1."""
    small, large = np.minimum(s, 0.1), np.maximum(s, 0.1)
    series = sum((-small) ** k / (math.factorial(k) * (k + 2)) for k in range(10))
    return np.where(s < 0.1, series, (_mean_decay(large) - np.exp(-large)) / large)


def _log_sinhc(x: float) -> float:
    """log(sinh(x) / x)."""
    x = abs(x)
    if x < 0.1:
        return math.log1p(sum(x ** (2 * k) / math.factorial(2 * k + 1) for k in range(1, 6)))
    return x + math.log(_mean_decay(2 * x))
