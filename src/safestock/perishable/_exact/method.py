"""The convergent method: ever better sums of exponentials for what the feeder does to a shelf."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar

from safestock._common.solving import checked_rtol
from safestock._engine import FloatArray, warn
from safestock.perishable._exact.backup import Backup, FittedBackup, ShelfLaw
from safestock.perishable._exact.galerkin import galerkin_memory
from safestock.perishable._exact.loewner import Memory, RationalFit, Recipe
from safestock.perishable._exact.measures import basic_measures
from safestock.perishable._exact.solver import (
    CAUTION,
    BasicMeasures,
    Solution,
    Solver,
    needs_solving,
)
from safestock.perishable._problem.network import Network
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
# Within that, and from so many items per life each way, a small interpolant is quicker still.
_STEADY_FEEDER, _FEW_NODES, _FEW_ORDERS = 5.0, (16, 0.8), (7, 11, 15)
# Means below this are held to an absolute error, since their terms underflow.
_TINY = 1e-250
# Where the error falls slowly or changes sign, two orders agree by chance. It was then seen to be
# up to this many times their distance.
_CHANCE_AGREEMENT = 20.0


def _distance(law: ShelfLaw, rough: ShelfLaw) -> float:
    gaps = [abs(a - b) / max(a, _TINY) for a, b in zip(law, rough, strict=True)]
    return max(gaps) if math.isfinite(sum(gaps)) else math.inf


def _is_slow(feeder: UnitShelf) -> bool:
    return feeder.supply + feeder.demand <= _SLOW_FEEDER or min(feeder.supply, feeder.demand) < 1


def _interpolants(feeder: UnitShelf, nodes: int, angle: float) -> Iterator[Memory]:
    fit = RationalFit(feeder, nodes, angle)
    rising = range(_FIRST_ORDER, fit.rank - _ORDER_STEP // 2 + 1, _ORDER_STEP)
    return map(fit.truncated, [*(rising or [max(fit.rank - 1, 1)]), fit.rank])


def _families(backup: Backup) -> Iterator[Iterator[Memory]]:
    """Sequences of ever better memories, the likeliest to converge first."""
    feeder = backup.feeder
    polynomials = (galerkin_memory(feeder, order) for order in _GALERKIN_ORDERS)
    if min(feeder.supply, feeder.demand) >= _STEADY_FEEDER and _is_slow(feeder):
        fit = RationalFit(feeder, *_FEW_NODES)
        yield map(fit.truncated, sorted({min(order, fit.rank) for order in _FEW_ORDERS}))
    if _is_slow(feeder):
        yield polynomials
    for nodes, angle in _NODE_SETS:
        yield _interpolants(feeder, nodes, angle)
    yield polynomials


def _refinements(backup: Backup, memories: Iterator[Memory]) -> Iterator[Solution]:
    previous = None
    for memory in memories:
        law, model = backup.law(memory), FittedBackup(backup, memory)
        if math.isfinite(sum(law)):
            if previous:
                yield Solution(law, previous[0], model, previous[1])
            previous = law, model


def _converge(backup: Backup, tolerance: float) -> tuple[float, Solution]:
    """A solution and its relative error, within `tolerance` if that can be had.

    One distance between orders must be far within that, or two in a row well within it.
    """
    best: tuple[float, Solution] | None = None
    for memories in _families(backup):
        before = math.inf
        for solution in _refinements(backup, memories):
            distance = _distance(solution.law, solution.rough_law)
            error = min(_CHANCE_AGREEMENT * distance, CAUTION * max(distance, before))
            if error <= tolerance:
                return error, solution
            if error < (best[0] if best else math.inf):
                best = error, solution
            before = distance
    if best is None:
        raise ValueError("method 'exact' broke down at these rates; use method='simulation'")
    return best


def _fit(feeder: UnitShelf, recipe: Recipe) -> Memory:
    if recipe.nodes:
        return RationalFit(feeder, recipe.nodes, recipe.angle).truncated(recipe.order)
    return galerkin_memory(feeder, recipe.order)


def _first_recipe(feeder: UnitShelf) -> Recipe:
    return Recipe(_FIRST_ORDER) if _is_slow(feeder) else Recipe(_FIRST_ORDER, *_NODE_SETS[0])


class _Unrefined:
    """The basic measures from one solution of each shelf, by the recipe `usual` or else by the
    one with which that shelf last converged. It refines only if the means are impossible."""

    def __init__(
        self,
        method: "Exact",
        known: Mapping[Hashable, Solution],
        usual: Callable[[UnitShelf], Recipe] | None = None,
    ) -> None:
        self._method, self._usual = method, usual
        self._recipes: dict[Hashable, Recipe] = {}
        self._memories: dict[tuple[float, float, Recipe], Memory] = {}
        for name, solution in known.items():
            self._learn(name, solution)

    def _learn(self, name: Hashable, solution: Solution) -> None:
        if isinstance(solution.model, FittedBackup):
            feeder, memory = solution.model.backup.feeder, solution.model.memory
            self._recipes[name] = memory.recipe
            self._memories[feeder.supply, feeder.demand, memory.recipe] = memory

    def _law(self, name: Hashable, backup: Backup) -> ShelfLaw:
        feeder = backup.feeder
        if recipe := self._usual(feeder) if self._usual else self._recipes.get(name):
            if (key := (feeder.supply, feeder.demand, recipe)) not in self._memories:
                self._memories[key] = _fit(feeder, recipe)
            law = backup.law(self._memories[key])
            if all(0 <= mean < math.inf for mean in law) and law.empty_short <= 2 * law.empty:
                return law
        solution = _converge(backup, self._method.tolerance)[1]
        self._learn(name, solution)
        return solution.law

    def __call__(self, network: Network) -> FloatArray:
        laws = [
            self._law(name, shelf) if needs_solving(shelf) else self._method._solve(shelf).law
            for name, shelf in zip(network.names, self._method._shelves(network), strict=True)
        ]
        return basic_measures(network, laws)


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

    def _nearby(self, known: Mapping[Hashable, Solution]) -> BasicMeasures:
        return _Unrefined(self, known)

    def _rough(self) -> BasicMeasures:
        return _Unrefined(self, {}, _first_recipe)

    def _solve_backup(self, backup: Backup) -> Solution:
        error, solution = _converge(backup, self.tolerance)
        if error > self.tolerance:
            warn(
                f"method 'exact' reached a relative error of {error:.1g} in its worst measure, "
                f"above tolerance={self.tolerance:g}; low and high give the error of each"
            )
        return solution._replace(doubt=min(max(error, self.tolerance / 10), self.tolerance))
