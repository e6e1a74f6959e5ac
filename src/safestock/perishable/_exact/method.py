"""The convergent method: ever better sums of exponentials for what the feeder does to a shelf."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from safestock._common.solving import checked_rtol
from safestock._engine import warn
from safestock.perishable._exact.backup import Backup, ShelfLaw, fluid_law
from safestock.perishable._exact.galerkin import galerkin_memory
from safestock.perishable._exact.loewner import Memory, RationalFit
from safestock.perishable._exact.solver import CAUTION, Solution, Solver
from safestock.perishable._problem.unit_shelf import UnitShelf

# Nodes, and the angle of the ray they lie on. Nearly every system is settled by the first.
_NODE_SETS = ((32, 0.8), (48, 0.8), (64, 1.1))
# Order 11 is usually within the default tolerance already. With the empty state, these orders fill
# the kernel's groups of four rows.
_FIRST_ORDER, _ORDER_STEP = 11, 4
# These converge slowly, so each is about half as large again, which triples the work.
_GALERKIN_ORDERS = (11, 15, 23, 35, 53, 80, 120)
# Items per life, supplied and asked for, up to which a dozen or two polynomials are enough.
_SLOW_FEEDER = 100.0
# Differences divide errors by their step of 0.01, but most of the error is common to their points.
_SMOOTH_TOLERANCE = 1e-6
# Means below this are held to an absolute error, since their terms underflow.
_TINY = 1e-250
# Where the error falls slowly or changes sign, two orders agree by chance. It was then seen to be
# up to this many times their distance.
_CHANCE_AGREEMENT = 20.0


def _distance(law: ShelfLaw, rough: ShelfLaw) -> float:
    gaps = [abs(a - b) / max(a, _TINY) for a, b in zip(law, rough, strict=True)]
    return max(gaps) if math.isfinite(sum(gaps)) else math.inf


def _interpolants(feeder: UnitShelf, nodes: int, angle: float) -> Iterator[Memory]:
    fit = RationalFit(feeder, nodes, angle)
    rising = range(_FIRST_ORDER, fit.rank - _ORDER_STEP // 2 + 1, _ORDER_STEP)
    return map(fit.truncated, [*(rising or [max(fit.rank - 1, 1)]), fit.rank])


def _families(backup: Backup) -> Iterator[Iterator[Memory]]:
    """Sequences of ever better memories, the likeliest to converge first."""
    feeder = backup.feeder
    polynomials = (galerkin_memory(feeder, order) for order in _GALERKIN_ORDERS)
    if feeder.supply + feeder.demand <= _SLOW_FEEDER or min(feeder.supply, feeder.demand) < 1:
        yield polynomials
    for nodes, angle in _NODE_SETS:
        yield _interpolants(feeder, nodes, angle)
    yield polynomials


def _refinements(backup: Backup, memories: Iterator[Memory]) -> Iterator[Solution]:
    previous = None
    for fluid in map(backup.rational, memories):
        try:
            with np.errstate(all="ignore"):
                law = fluid_law(fluid, backup.feeder.empty)
        except np.linalg.LinAlgError:
            continue
        if previous:
            yield Solution(law, previous[0], fluid, previous[1])
        previous = law, fluid


def _converge(backup: Backup, tolerance: float, enough: float) -> tuple[float, Solution]:
    """A solution and its relative error: within `tolerance`, or `enough` once the order is large.

    One distance between orders must be far within that, or two in a row well within it.
    """
    best: tuple[float, Solution] | None = None
    for memories in _families(backup):
        before = math.inf
        for count, solution in enumerate(_refinements(backup, memories)):
            distance = _distance(solution.law, solution.rough_law)
            error = min(_CHANCE_AGREEMENT * distance, CAUTION * max(distance, before))
            if error <= tolerance or (error <= enough and count >= 2):
                return error, solution
            if error < (best[0] if best else math.inf):
                best = error, solution
            before = distance
        if best and best[0] <= enough:
            break
    if best is None:
        raise ValueError("method 'exact' broke down at these rates; use method='simulation'")
    return best


@dataclass(frozen=True, init=False)
class Exact(Solver):
    """Closed forms for single shelves, and a convergent method for shelves that take overflow.

    The feeder's chance of being empty again is replaced by sums of more and more exponentials,
    until successive answers agree. Their differences give the error that is reported.

    Parameters
    ----------
    rtol : float, default 1e-5
        The relative difference to stop at, in every measure however small. An `AccuracyWarning`
        says if it was missed, which is likely below 1e-9.
    tolerance : float
        Another name for `rtol`, which prevails if both are given.
    """

    name: ClassVar[str] = "exact"
    tolerance: float = 1e-5

    def __init__(self, tolerance: float = 1e-5, *, rtol: float | None = None) -> None:
        vars(self).update(tolerance=checked_rtol(rtol, tolerance) or Exact.tolerance)

    @property
    def rtol(self) -> float:
        """The relative difference at which refining stops."""
        return self.tolerance

    def _smooth(self) -> Solver:
        return _Smooth(self.tolerance)

    def _solve_backup(self, backup: Backup) -> Solution:
        error, solution = _converge(backup, self.tolerance, self.tolerance)
        if error > self.tolerance:
            warn(
                f"method 'exact' reached a relative error of {error:.1g} in its worst measure, "
                f"above tolerance={self.tolerance:g}; low and high give the error of each"
            )
        return solution._replace(doubt=min(max(error, self.tolerance / 10), self.tolerance))


class _Smooth(Exact):
    def _solve_backup(self, backup: Backup) -> Solution:
        return _converge(backup, min(self.tolerance, _SMOOTH_TOLERANCE), self.tolerance)[1]
