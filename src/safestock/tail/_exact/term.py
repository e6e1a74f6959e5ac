"""One term of a sum as masses at points, which is all that a convolution needs of it."""

import math
from abc import ABC, abstractmethod

import numpy as np

from safestock._engine import FloatArray, cached_property
from safestock.laws import Discrete, Law
from safestock.laws._internal import FEW_POINTS, Tabulated, as_table, common_step, lattice_step

# Tables end where their density is about 1e-290.
_LEAST_MISSING = 1e-280


class Term(ABC):
    """A law, or with `sign` -1 its mirror image, whose upper tail is the law's lower one.

    Attributes
    ----------
    low, high : float
        All the masses are above `low`, and at most `high`.
    last, overhang : float
        The law goes on beyond its table, with at most `overhang` times the mass above `last`.
    is_light : bool
        Whether that holds of its tilts too.
    rtol : float
        The error that the table itself leaves in a tail.
    """

    on_lattice: bool
    points_per_cell: int  # a margin of these covers what a point stands for
    low: float
    high: float
    last: float
    overhang: float
    is_light: bool
    rtol: float

    @abstractmethod
    def masses(self, cuts: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Points in order, with masses that integrate what is smooth between the cuts."""

    @abstractmethod
    def level(self, level: float, terms: int) -> float:
        """A level of the law's sum, in the units of the points."""

    def beyond(self, point: float) -> float:
        return float(self.masses(np.array([point, self.high]))[1].sum()) if point < self.high else 0

    @cached_property
    def missing(self) -> float:
        """At least the mass beyond the table."""
        return max(self.overhang * self.beyond(self.last), _LEAST_MISSING) if self.overhang else 0


class SmoothTerm(Term):
    on_lattice, points_per_cell = False, FEW_POINTS
    rtol = 1e-7  # ten times the misfit of a table's density

    def __init__(self, table: Tabulated, sign: int) -> None:
        self.table, self.sign = table, sign
        edges = (sign * table._edges)[::sign]
        self.low, self.high = math.nextafter(edges[0], -math.inf), float(edges[-1])
        self.last = float(edges[-2])
        # The strongest tilt that a table allows still falls by a fortieth from cell to cell.
        self.overhang = 100.0 if sign * table.support[sign > 0] > self.high else 0.0
        self.is_light = table._tilt_range[sign > 0] != 0

    def masses(self, cuts: FloatArray) -> tuple[FloatArray, FloatArray]:
        points, masses = self.table._quadrature((self.sign * cuts)[:: self.sign])
        points, masses = (self.sign * points)[:: self.sign], masses[:: self.sign]
        kept = (masses > 0) & (points > cuts[0])
        return points[kept], masses[kept]

    def level(self, level: float, terms: int) -> float:
        return self.sign * level


class LatticeTerm(Term):
    """Its points are whole numbers: steps from the law's least value."""

    on_lattice, points_per_cell = True, 0
    rtol = 1e-12

    def __init__(self, law: Discrete, step: float, sign: int) -> None:
        self.start, self.step, self.sign = law.support[0], step, sign
        self.points = (sign * np.round((law.values - self.start) / step))[::sign]
        self.probs = law.probs[::sign]
        self.low, self.high = self.points[0] - 0.5, self.points[-1]
        self.last = self.high - 0.5
        # A power of the value leaves the most: about as much as its last value times that value.
        self.overhang = len(self.points) if sign > 0 and law.tilt_limit < math.inf else 0
        self.is_light = law.tilt_limit > 0

    def masses(self, cuts: FloatArray) -> tuple[FloatArray, FloatArray]:
        first, stop = np.searchsorted(self.points, cuts[[0, -1]], side="right")
        return self.points[first:stop], self.probs[first:stop]

    def level(self, level: float, terms: int) -> float:
        return self.sign * (math.floor((level - terms * self.start) / self.step) + 0.5)


def has_terms(law: Law) -> bool:
    return not law.is_discrete or _step(law) is not None


def term_of(law: Law, sign: int) -> Term:
    if isinstance(law, Discrete):
        return LatticeTerm(law, _step(law) or 1.0, sign)
    return SmoothTerm(as_table(law), sign)


def _step(law: Law) -> float | None:
    if not isinstance(law, Discrete):
        return None
    return common_step(law.values - law.values[0]) or lattice_step(law)
