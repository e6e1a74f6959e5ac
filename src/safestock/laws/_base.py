"""What every law can tell about itself."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from safestock import _kernels
from safestock._engine import FloatArray, Options, Rng, cached_property, checks
from safestock._stored import Stored

# A gigabyte of doubles.
_MAX_SAMPLE_SIZE = 1 << 27


class Law(Stored, ABC):
    """The law of a random quantity D. Laws are immutable, and are not meant to be subclassed.

    Functions of a point take a number or an array, and keep their relative accuracy far into the
    upper tail.

    Attributes
    ----------
    mean, variance : float
    support : (float, float)
        The least and the greatest possible value.
    is_discrete : bool
    tilt_limit : float
        `cumulant` and `tilt` take arguments below this; 0 for a heavy tail.
    """

    is_discrete = False

    if TYPE_CHECKING:  # a field in some laws, a property in others

        @property
        def mean(self) -> float: ...

    @property
    @abstractmethod
    def variance(self) -> float: ...

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    @property
    def tilt_limit(self) -> float:
        return math.inf

    @overload
    def cdf(self, x: float) -> float: ...
    @overload
    def cdf(self, x: ArrayLike) -> FloatArray: ...
    def cdf(self, x: ArrayLike) -> Any:
        """Return P(D <= x)."""
        return _evaluate(self._cdf, x, below=0.0, above=1.0)

    @overload
    def sf(self, x: float) -> float: ...
    @overload
    def sf(self, x: ArrayLike) -> FloatArray: ...
    def sf(self, x: ArrayLike) -> Any:
        """Return P(D > x)."""
        return _evaluate(self._sf, x, below=1.0, above=0.0)

    @overload
    def pdf(self, x: float) -> float: ...
    @overload
    def pdf(self, x: ArrayLike) -> FloatArray: ...
    def pdf(self, x: ArrayLike) -> Any:
        """Return the density of a continuous law."""
        return _evaluate(self._pdf, x, below=0.0, above=0.0)

    @overload
    def loss(self, x: float) -> float: ...
    @overload
    def loss(self, x: ArrayLike) -> FloatArray: ...
    def loss(self, x: ArrayLike) -> Any:
        """Return E max(D - x, 0), the expected amount by which D exceeds x."""
        return _evaluate(lambda y: np.maximum(self._loss(y), 0), x, below=math.inf, above=0.0)

    @overload
    def quantile(self, p: float) -> float: ...
    @overload
    def quantile(self, p: ArrayLike) -> FloatArray: ...
    def quantile(self, p: ArrayLike) -> Any:
        """Return the least x with P(D <= x) >= p, for p strictly between 0 and 1."""
        probs = np.asarray(p, dtype=np.float64)
        if not np.all((probs > 0) & (probs < 1)):
            raise ValueError(f"p must lie strictly between 0 and 1, got {p!r}")
        points = self._quantile(np.atleast_1d(probs))
        return points if probs.ndim else float(points[0])

    def cumulant(self, t: float) -> float:
        """Return log E exp(t D), which is infinite from `tilt_limit` on."""
        t = checks.real("t", t)
        if t == 0:
            return 0.0
        return self._cumulant(t) if t < self.tilt_limit else math.inf

    def tilt(self, t: float) -> "Law":
        """Return the law whose probabilities are this one's times exp(t x - cumulant(t))."""
        t = checks.real("t", t)
        if t == 0:
            return self
        if t >= self.tilt_limit:
            reason = (
                f"t must be below {self.tilt_limit:g}" if self.tilt_limit else "its tail is heavy"
            )
            raise ValueError(f"{self!r} cannot be tilted by t={t:g}: {reason}")
        return self._tilt(t)

    def sample(self, size: int, *, rng: Rng = None) -> FloatArray:
        """Return `size` independent draws, at most 2**27, from the kernels' own sampler."""
        out = np.empty(checks.whole("size", size, high=_MAX_SAMPLE_SIZE))
        _kernels.sampling.fill(self._sampler, Options(rng=rng).seed(), out)
        return out

    @cached_property
    def _kept(self) -> dict[object, Any]:
        return {}

    @cached_property
    def _sampler(self) -> FloatArray:
        return self._pack()

    def _pdf(self, x: FloatArray) -> Any:
        raise TypeError(f"{self!r} is discrete, so it has no density")

    def _quantile(self, p: FloatArray) -> FloatArray:
        """Bisect over the bit patterns of doubles, which ends on the very least solution."""
        low = np.full(p.shape, _rank(max(self.support[0], -1e300)) - 1)
        high = np.full(p.shape, _rank(min(self.support[1], 1e300)))
        with np.errstate(all="ignore"):
            for _ in range(64):
                middle = np.maximum((low >> 1) + (high >> 1) + (low & high & 1), low + 1)
                x = _unrank(middle)
                enough = np.where(p > 0.5, self._sf(x) <= 1 - p, self._cdf(x) >= p)
                low, high = np.where(enough, low, middle), np.where(enough, middle, high)
                low = np.minimum(low, high - 1)
        return _unrank(high)

    @abstractmethod
    def _cdf(self, x: FloatArray) -> Any: ...

    @abstractmethod
    def _sf(self, x: FloatArray) -> Any: ...

    @abstractmethod
    def _loss(self, x: FloatArray) -> Any: ...

    @abstractmethod
    def _cumulant(self, t: float) -> float: ...

    @abstractmethod
    def _tilt(self, t: float) -> "Law": ...

    @abstractmethod
    def _pack(self) -> FloatArray: ...


def _evaluate(
    function: Callable[[FloatArray], Any], x: ArrayLike, below: float, above: float
) -> Any:
    points = np.asarray(x, dtype=np.float64)
    finite = np.isfinite(points)
    with np.errstate(over="ignore"):
        if finite.all():
            values = function(points)
        elif np.isnan(points).any():
            raise ValueError("x must be a number or an array of numbers, got NaN")
        else:
            limits = np.where(points < 0, below, above)
            values = np.where(finite, function(np.where(finite, points, 0.0)), limits)
    return values if points.ndim else float(values)


def _rank(x: float) -> int:
    size = int(np.float64(abs(x)).view(np.int64))
    return -size if x < 0 else size


def _unrank(ranks: Any) -> FloatArray:
    return np.asarray(np.copysign(np.abs(ranks).view(np.float64), ranks))


def checked_probs(probs: object, size: int, partner: str) -> FloatArray:
    """Probabilities that go with `size` values, scaled to add up to exactly 1."""
    weights = checks.vector("probs", probs)
    if len(weights) != size:
        raise ValueError(f"probs has {len(weights)} entries but {partner} has {size}")
    checks.non_negative("every entry of probs", weights.min())
    # Lets through probabilities that were kept in single precision.
    if abs(weights.sum() - 1) > 1e-6:
        raise ValueError(f"probs must add up to 1, got {weights.sum():.9g}; divide by their sum")
    # A sum of 1 to rounding is left alone, so that a law equals one rebuilt from its fields.
    return weights if abs(weights.sum() - 1) < 1e-15 else weights / weights.sum()


def weighted_cumulant(points: FloatArray, probs: FloatArray, t: float) -> float:
    """log sum(probs * exp(t * points)), free of overflow and, for small t, of cancellation."""
    mean = float(probs @ points)
    exponents = t * (points - mean)
    # Well short of overflow, which comes at 709.
    if exponents.max() < 500:
        return t * mean + math.log1p(float(probs @ np.expm1(exponents)))
    with np.errstate(divide="ignore"):
        exponents += np.log(probs)
    peak = float(exponents.max())
    return t * mean + peak + math.log(np.exp(exponents - peak).sum())


def tilted_weights(points: FloatArray, probs: FloatArray, t: float) -> FloatArray:
    """probs * exp(t * points), scaled to add up to 1."""
    with np.errstate(divide="ignore"):
        exponents = np.log(probs) + t * (points - points.flat[np.argmax(probs)])
    weights = np.exp(exponents - exponents.max())
    return np.asarray(weights / weights.sum())
