"""Asking the compiled solver, _kernels/reorder/solver.pyx, and reading its answers."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from safestock._common import Answer
from safestock._common.solving import UNSTABLE, check_status, exactly, in_work
from safestock._engine import FloatArray, UnstableSystemError
from safestock.reorder._problem.case import Case, Setting
from safestock.reorder._problem.cost_functions import CURVE_RTOL
from safestock.reorder._problem.measures import PLAIN, SHARES, Costs, weights


class Effort(NamedTuple):
    """The accuracy to aim at, and predicted seconds; see `Effort` in query.pxd."""

    limit: float
    rtol: float
    lattice: float
    first_grids: float
    patience: float
    rough_patience: float


def measure_row(setting: Setting, measure: str) -> list[float]:
    """A `Measure` of query.pxd."""
    return _row(measure, setting.costs, setting.demand.mean)


def _row(measure: str, costs: Costs, mean_demand: float) -> list[float]:
    kind = 0 if measure in SHARES else 1 if measure in ("on_hand", "backlog") else 2
    return [*weights(measure, costs, mean_demand), kind]


@lru_cache(maxsize=32)
def _shared_rows(measures: tuple[str, ...]) -> tuple[FloatArray, list[int]]:
    """The rows of some measures, and which of them differ from one setting to another."""
    rows = np.array([_row(measure, Costs(), 1.0) for measure in measures])
    return rows, [i for i, measure in enumerate(measures) if measure not in PLAIN]


class Reading:
    """Some measures, and their derivatives along each row (ds, dS) of `directions`, if any."""

    def __init__(
        self,
        setting: Setting,
        measures: Sequence[str],
        effort: Effort,
        directions: FloatArray | None = None,
    ) -> None:
        self.measures, self.effort, self.directions = measures, in_work(effort), directions
        shared, own = _shared_rows(tuple(measures))
        self.rows = shared.copy()
        for i in own:
            self.rows[i] = measure_row(setting, measures[i])

    def answer(self, case: Case) -> tuple[Answer, float]:
        """Also the worst relative error."""
        status, error, found = case.setting.solver.solve(
            case.reorder_point, case.order_up_to, self.rows, self.directions, self.effort
        )
        check_load(status, case, self.directions)
        if case.setting.costs.curve and "cost" in self.measures:
            _allow_for_knots(found[self.measures.index("cost"), :, 0])
        numbers = zip(self.measures, found[:, :, 0].tolist(), strict=True)
        values = {measure: exactly(*each) for measure, each in numbers}
        if self.directions is None:
            return Answer(values, {}), error
        slopes = zip(self.measures, found[:, :, 1:], strict=True)
        return Answer(values, {measure: exactly(*each) for measure, each in slopes}), error


def _allow_for_knots(cost: FloatArray) -> None:
    """Widen (value, low, high) by what straight pieces may miss of a cost function."""
    cost[1:] *= 1 - 2 * CURVE_RTOL, 1 + 2 * CURVE_RTOL


def check_load(status: int, case: Case, directions: FloatArray | None = None) -> None:
    """`check_status`, which says by how much a supplier is overloaded."""
    if status == UNSTABLE:
        case.check()
        if directions is not None:
            case.steps_up(directions)
        raise UnstableSystemError(
            "the supplier's load is too near 1; widen order_up_to - reorder_point", 1.0
        )
    check_status(status)
