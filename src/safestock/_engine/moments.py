"""Running means and covariances, in memory that does not grow with the run."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from safestock import _kernels
from safestock._kernels.arrays import FloatArray


@dataclass(frozen=True, slots=True)
class Moments:
    """A summary of independent replications of several quantities. ``a + b`` pools two.

    Squares must not underflow, so kernels leave out the scale of a tiny measure.
    """

    count: int
    table: FloatArray  # a row per quantity: mean, least, greatest, centred products

    @classmethod
    def of(cls, samples: FloatArray, count: int | None = None, *, cross: bool = True) -> "Moments":
        """Summarise ``samples[quantity, :count]``; without `cross`, covariances are not kept."""
        quantities, columns = samples.shape
        count = columns if count is None else count
        if not 0 < count <= columns:
            raise ValueError(f"cannot summarise {count} of {columns} replications")
        table = np.empty((quantities, 3 + (quantities if cross else 1)))
        _kernels.moments.summarise(samples, count, cross, table)
        return cls(count, table)

    def __add__(self, other: "Moments") -> "Moments":
        count = self.count + other.count
        gap = other.mean - self.mean
        table = self.table + other.table
        table[:, 0] = self.mean + gap * (other.count / count)
        table[:, 1] = np.minimum(self.least, other.least)
        table[:, 2] = np.maximum(self.greatest, other.greatest)
        partner = gap[:, None] if table.shape[1] == 4 else gap
        table[:, 3:] += gap[:, None] * partner * (self.count * other.count / count)
        return Moments(count, table)

    @property
    def mean(self) -> FloatArray:
        return self.table[:, 0]

    @property
    def least(self) -> FloatArray:
        return self.table[:, 1]

    @property
    def greatest(self) -> FloatArray:
        return self.table[:, 2]

    @property
    def covariance(self) -> FloatArray:
        """The sample covariance of one replication."""
        return self.table[:, 3:] / max(self.count - 1, 1)

    @property
    def stderr(self) -> FloatArray:
        """The standard error of each mean."""
        squares = self.table[:, 3] if self.table.shape[1] == 4 else self.table[:, 3:].diagonal()
        return np.sqrt(squares / (self.count * max(self.count - 1, 1)))

    def stderr_of(self, weights: FloatArray) -> FloatArray:
        """The standard error of ``weights @ mean``, for one row of weights or several."""
        variance = ((weights @ self.covariance) * weights).sum(axis=-1)
        return np.asarray(np.sqrt(np.maximum(variance, 0) / self.count))


@dataclass(frozen=True)
class MomentsAndSums:
    """Moments, and further quantities of which only the sums are kept."""

    moments: Moments
    sums: FloatArray

    def __add__(self, other: Self) -> Self:
        return type(self)(self.moments + other.moments, self.sums + other.sums)
