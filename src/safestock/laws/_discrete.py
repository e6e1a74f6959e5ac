"""Laws on a finite list of values."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from safestock._engine import FloatArray, cached_property, checks
from safestock.laws._base import Law, checked_probs, tilted_weights, weighted_cumulant
from safestock.laws._samplers import Kind, pack_table


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Discrete(Law):
    """A law on given values, which need not be whole numbers.

    Parameters
    ----------
    values : array_like
        Stored in increasing order, with repeats merged and impossible values dropped.
    probs : array_like
        Their probabilities.
    """

    values: FloatArray
    probs: FloatArray

    is_discrete = True

    def __init__(self, values: ArrayLike, probs: ArrayLike) -> None:
        points = checks.vector("values", values)
        weights = checked_probs(probs, len(points), "values")
        points, position = np.unique(points[weights > 0], return_inverse=True)
        weights = np.asarray(np.bincount(position, weights[weights > 0]), dtype=np.float64)
        points.flags.writeable = weights.flags.writeable = False
        vars(self).update(values=points, probs=weights)

    @staticmethod
    def from_samples(x: ArrayLike) -> "Discrete":
        """Return the law that gives each observation in `x` the same probability."""
        values, counts = np.unique(checks.vector("x", x), return_counts=True)
        return Discrete(values, counts / counts.sum())

    def __repr__(self) -> str:
        if len(self.values) > 12:
            low, high = self.support
            return f"Discrete(<{len(self.values)} values from {low:g} to {high:g}>)"
        return f"Discrete(values={self.values.tolist()}, probs={self.probs.tolist()})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Discrete):
            return NotImplemented
        return np.array_equal(self.values, other.values) and np.array_equal(self.probs, other.probs)

    def __hash__(self) -> int:
        return hash(self.probs.tobytes())

    @cached_property
    def mean(self) -> float:
        return float(self.probs @ self.values)

    @cached_property
    def variance(self) -> float:
        return float(self.probs @ (self.values - self.mean) ** 2)

    @property
    def support(self) -> tuple[float, float]:
        return float(self.values[0]), float(self.values[-1])

    @cached_property
    def _tails(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """For k = 0, 1, ...: the mass before value k, the mass from it on, and the loss at it."""
        before = np.append(0.0, np.minimum(np.cumsum(self.probs), 1))
        onward = np.append(np.minimum(np.cumsum(self.probs[::-1])[::-1], 1), 0.0)
        before[-1] = onward[0] = 1.0
        steps = np.diff(self.values) * onward[1:-1]
        return before, onward, np.append(np.cumsum(steps[::-1])[::-1], [0.0, 0.0])

    def _cdf(self, x: FloatArray) -> Any:
        return self._tails[0][np.searchsorted(self.values, x, side="right")]

    def _sf(self, x: FloatArray) -> Any:
        return self._tails[1][np.searchsorted(self.values, x, side="right")]

    def _loss(self, x: FloatArray) -> Any:
        _, onward, loss = self._tails
        k = np.searchsorted(self.values, x, side="right")
        return loss[k] + onward[k] * (self.values.take(k, mode="clip") - x)

    def _quantile(self, p: FloatArray) -> FloatArray:
        # The allowance keeps rounding in the running sum from passing over an exact tie.
        return self.values[np.searchsorted(self._tails[0][1:], p * (1 - 4e-16))]

    def _cumulant(self, t: float) -> float:
        return weighted_cumulant(self.values, self.probs, t)

    def _tilt(self, t: float) -> Law:
        return Discrete(self.values, tilted_weights(self.values, self.probs, t))

    def _pack(self) -> FloatArray:
        return pack_table(Kind.ATOMS, self.values, self.probs)


class CutOffDiscrete(Discrete):
    """The table of an unbounded discrete law, which remembers how far that law can be tilted."""

    _tilt_limit: float

    def __init__(self, values: ArrayLike, probs: ArrayLike, tilt_limit: float) -> None:
        super().__init__(values, probs)
        vars(self).update(_tilt_limit=tilt_limit)

    @property
    def tilt_limit(self) -> float:
        return self._tilt_limit
