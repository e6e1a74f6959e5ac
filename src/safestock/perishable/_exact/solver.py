"""What the deterministic methods share: all is closed form but the shelves that take overflow."""

import math
from abc import abstractmethod
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple, TypeAlias, TypeGuard

import numpy as np

from safestock._common import Answer, Estimates, Method, Question, Run
from safestock._engine import Estimate, FloatArray, Options, exact_estimate
from safestock.perishable._exact.backup import (
    Backup,
    FittedBackup,
    ShelfLaw,
    poisson_law,
    shelves_of,
)
from safestock.perishable._exact.differences import differences, rounding_error
from safestock.perishable._exact.fluid import Fluid
from safestock.perishable._exact.measures import basic_measures, measures_of, split
from safestock.perishable._problem.measures import (
    BASIC,
    MEASURES,
    SCALAR,
    SHARES,
    direct_slopes,
    shortage_of,
    weights_of,
)
from safestock.perishable._problem.network import TWO_LIVES, Network, TangledError
from safestock.perishable._problem.unit_shelf import UnitShelf
from safestock.perishable._results import AgeDistribution

# A feeder that is empty less often than this is as good as never empty; its fit would underflow.
_NEVER = 1e-280
# Twice the change from the cruder answer covers the error if refining cut that by a third or more.
CAUTION = 2.0
_SIMULATE = "use method='simulation'"
LOOK_AT_TRACE = "trace(n) gives the stock and ages along a sample path of any system"

ShelfModel: TypeAlias = UnitShelf | Fluid | FittedBackup
BasicMeasures: TypeAlias = Callable[[Network], FloatArray]


class Solution(NamedTuple):
    """One shelf solved. `rough` is a cruder answer, whose distance is the error estimate."""

    law: ShelfLaw
    rough_law: ShelfLaw
    model: ShelfModel
    rough_model: ShelfModel
    doubt: float = 0.0
    """The relative error that any mean may have, however well the two answers agree on it."""

    def doubted_law(self) -> ShelfLaw:
        """Each mean raised by its error; the ages further, so that their ratios rise too."""
        if self.rough_law is self.law:
            return self.law
        empty, empty_short, outdating, stocked, stocked_short, age, age_short = (
            mean + max(CAUTION * abs(mean - rough), self.doubt * abs(mean))
            for mean, rough in zip(self.law, self.rough_law, strict=True)
        )
        if self.law.stocked > 0:
            age *= min(stocked / self.law.stocked, 2.0) ** 2
        if self.law.stocked_short > 0:
            age_short *= min(stocked_short / self.law.stocked_short, 2.0) ** 2
        return ShelfLaw(empty, empty_short, outdating, stocked, stocked_short, age, age_short)

    @classmethod
    def closed_form(cls, shelf: UnitShelf, short: float = 0.0) -> "Solution":
        law = poisson_law(shelf, short)
        return cls(law, law, shelf, shelf)


def _age_table(model: ShelfModel, ages: FloatArray) -> FloatArray:
    if isinstance(model, UnitShelf):
        return np.array([model.age_density(ages), model.age_cdf(ages)])
    return model.age_distribution(ages)


def needs_solving(shelf: UnitShelf | Backup) -> TypeGuard[Backup]:
    return isinstance(shelf, Backup) and shelf.feeder.empty >= _NEVER


class Solver(Method[Network]):
    _gives = ("values", "gradients", "values with gradients")
    _optimizes = True

    def _prepare(self, network: Network, question: Question) -> Run:
        if not question.wrt:
            return lambda options: Answer(self._values(network, self._solutions(network)), {})
        (measure,), (wrt,) = question.measures, question.wrt
        weights, rows = weights_of(network, measure), 0 if measure in SCALAR else slice(None)
        way_out = TWO_LIVES if wrt == "shelf_life" else _SIMULATE
        self._shelves(network.all_positive(wrt), way_out)

        def run(options: Options) -> Answer:
            solutions = self._solutions(network)
            values = self._values(network, solutions)
            nearby = self._nearby(dict(zip(network.names, solutions, strict=True)))
            slopes, errors = differences(nearby, network, wrt)
            direct = direct_slopes(network, measure, wrt, values[shortage_of(measure)].value)
            gradient = exact_estimate(weights @ slopes + direct, abs(weights) @ errors, self.name)
            return Answer(values, {measure: gradient[rows]})

        return run

    @abstractmethod
    def _solve_backup(self, backup: Backup) -> Solution: ...

    def _nearby(self, known: Mapping[Hashable, Solution]) -> BasicMeasures:
        """Quiet, and smooth enough for differences, near the `known` or else the first shelves."""
        return self._basic

    def _rough(self) -> BasicMeasures:
        """Quick, and good enough to find the cost's valleys."""
        return self._basic

    def _shelves(self, network: Network, way_out: str = _SIMULATE) -> list[UnitShelf | Backup]:
        try:
            return shelves_of(network)
        except TangledError as tangle:
            raise ValueError(
                f"method {self.name!r} solves single shelves and one-way pairs, but {tangle}; "
                f"{way_out}"
            ) from None

    def _solve(self, shelf: UnitShelf | Backup) -> Solution:
        if needs_solving(shelf):
            return self._solve_backup(shelf)
        return Solution.closed_form(shelf if isinstance(shelf, UnitShelf) else shelf.poisson())

    def _solutions(self, network: Network) -> list[Solution]:
        return [self._solve(shelf) for shelf in self._shelves(network)]

    def _basic(self, network: Network) -> FloatArray:
        return basic_measures(network, [solution.law for solution in self._solutions(network)])

    def _values(self, network: Network, solutions: list[Solution]) -> Estimates:
        size = len(network)
        values = measures_of(network, [solution.law for solution in solutions])
        error = rounding_error(network) * abs(values)
        if any(solution.rough_law is not solution.law for solution in solutions):
            doubted = measures_of(network, [solution.doubted_law() for solution in solutions])
            error += abs(values - doubted)
        table = np.array([values, np.zeros(len(values)), values - error, values + error])
        np.maximum(table, 0.0, out=table)
        shares = table[3, len(BASIC) * size : (len(BASIC) + len(SHARES)) * size]
        np.minimum(shares, 1.0, out=shares)
        estimates = {
            name: Estimate(value, stderr, low, high, 0, self.name)
            for name, value, stderr, low, high in zip(
                MEASURES, *(split(row, size) for row in table), strict=True
            )
        }
        if not network.costs:
            del estimates["cost"]
        return estimates

    def _age_distribution(self, network: Network, index: int, ages: FloatArray) -> AgeDistribution:
        solution = self._solve(self._shelves(network, LOOK_AT_TRACE)[index])
        life = network.shelf_life[index]
        points = np.append(np.clip(ages / life, 0, 1), 0.0)
        table = rough = _age_table(solution.model, points)
        if solution.rough_model is not solution.model:
            rough = _age_table(solution.rough_model, points)
        error = CAUTION * abs(table - rough) + (rounding_error(network) + solution.doubt) * table

        def estimate(at: Any, scale: Any, ceiling: float) -> Estimate[Any]:
            value, reach = table[at] * scale, error[at] * scale
            return exact_estimate(value, reach, self.name, bounds=(0.0, ceiling))

        density = estimate(np.s_[0, :-1], ((ages >= 0) & (ages <= life)) / life, math.inf)
        cdf = estimate(np.s_[1, :-1], ages >= 0, 1.0)
        return AgeDistribution(ages, density, cdf, estimate((1, -1), 1.0, 1.0))
