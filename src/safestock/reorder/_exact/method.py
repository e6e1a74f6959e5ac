"""The method "exact", and the limits within which "auto" tries it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from safestock._common import Answer, Run
from safestock._common.method import EVERYTHING
from safestock._common.solving import checked_rtol
from safestock._engine import (
    Budget,
    FloatArray,
    Options,
    exact_estimate,
    half_width,
    stack_estimates,
)
from safestock.reorder._exact.solver import Solver
from safestock.reorder._problem.case import Case
from safestock.reorder._problem.method import ReorderMethod

# 320 MB of transforms at once.
_MAX_CELLS = 4e7


@dataclass(frozen=True, init=False)
class Exact(ReorderMethod):
    """Long-run values and gradients by transforms, without simulation.

    Demand on a lattice, such as whole numbers, is handled as it is. Other demand is put on finer
    and finer grids, and the results are extrapolated.

    Parameters
    ----------
    rtol : float, optional
        The relative error at which refining stops. The default is 1e-7 for a constant lead time,
        1e-6 for independent ones and 1e-5 for a queue.
    tolerance : float, optional
        Another name for `rtol`, which prevails if both are given.
    """

    name: ClassVar[str] = "exact"
    _gives = EVERYTHING
    _optimizes = True
    # For one grid. Each costs twice the one before, so all of them stay within a minute.
    _seconds: ClassVar[float] = 20.0

    tolerance: float | None

    def __init__(self, tolerance: float | None = None, *, rtol: float | None = None) -> None:
        vars(self).update(tolerance=checked_rtol(rtol, tolerance))

    @property
    def rtol(self) -> float | None:
        """The relative error at which refining stops."""
        return self.tolerance

    def _budget(self, share: float = 1.0) -> Budget:
        return Budget(share * self._seconds, _MAX_CELLS)

    def _run(
        self,
        case: Case,
        measures: Sequence[str],
        solve: Callable[[Solver], Answer],
        share: float = 1.0,
    ) -> Run:
        self._require_long_run(case)

        def run(options: Options) -> Answer:
            solver = Solver(case.setting, measures, self.rtol, self._budget(share))
            answer = solve(solver)
            solver.warn_if_rough(solver.roughness)
            return answer

        return run

    def _values(self, case: Case, measures: tuple[str, ...]) -> Run:
        return self._run(case, measures, lambda solver: Answer(solver.values(case), {}))

    def _derivatives(self, case: Case, measures: tuple[str, ...], directions: FloatArray) -> Run:
        # Each grid is solved at three thresholds.
        return self._run(case, measures, lambda solver: solver.derivatives(case, directions), 1 / 3)

    def _differences(self, case: Case, measures: tuple[str, ...], directions: FloatArray) -> Run:
        neighbours, step = case.steps_up(directions), case.setting.lattice

        def solve(solver: Solver) -> Answer:
            here, gradients = solver.values(case), {}
            moved = [here if each == case else solver.values(each) for each in neighbours]
            for measure, start in here.items():
                ends = stack_estimates([values[measure] for values in moved])
                change, error = ends.value - start.value, half_width(ends) + half_width(start)
                gradients[measure] = exact_estimate(change / step, error / step, self.name)
            return Answer(here, gradients)

        return self._run(case, measures, solve, 1 / 3)

    def _curve(self, cases: list[Case], measure: str) -> Run:
        falling = np.argsort([-case.order_up_to for case in cases]).tolist()
        for end in falling[0], falling[-1]:
            cases[end].check()

        def solve(solver: Solver) -> Answer:
            points = {i: solver.values(cases[i])[measure] for i in falling}
            return Answer({measure: stack_estimates([points[i] for i in sorted(points)])}, {})

        return self._run(cases[0], (measure,), solve)


class QuickExact(Exact):
    """Gives way to the next method where it would be slow."""

    # A second for all grids: worth waiting for many more digits than a simulation would give.
    _seconds = 0.5
