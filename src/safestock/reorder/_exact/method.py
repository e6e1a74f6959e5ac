"""The method "exact", and the limits within which "auto" tries it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from safestock._common import Answer, Run
from safestock._common.method import EVERYTHING
from safestock._common.solving import checked_rtol, warn_if_rough
from safestock._engine import (
    FloatArray,
    Options,
    TooMuchWorkError,
    check_interrupt,
    stack_estimates,
    warn,
)
from safestock.reorder._exact.solver import Effort, Reading
from safestock.reorder._problem.case import Case, Setting
from safestock.reorder._problem.method import ReorderMethod

# Half of a simulation's default `rtol`, so the warning comes when that would do about as well.
ROUGH = 5e-3

# Asked for by name, the method may take as long as one would wait with no sign of progress. A grid
# whose error is below 1e-4 is given a fifth of a second, and a rougher one two seconds.
_BY_NAME = Effort(limit=60, rtol=0, lattice=0.1, first_grids=0.3, patience=0.2, rough_patience=2)
# Under "auto", a second is worth waiting for many more digits than a simulation would give.
_UNDER_AUTO = Effort(1.5, 0, lattice=0.01, first_grids=0.05, patience=0.05, rough_patience=0.4)


@dataclass(frozen=True, init=False)
class Exact(ReorderMethod):
    """Long-run values and gradients by transforms, without simulation.

    Demand on a lattice, such as whole numbers, is handled as it is. Other demand is put on finer
    and finer grids, and the results are extrapolated.

    Parameters
    ----------
    rtol : float, optional
        The relative error at which refining stops. The default is 1e-7 for a constant lead time,
        1e-6 for independent ones and 1e-5 for a queue, or what at most two seconds' work gives.
    tolerance : float, optional
        Another name for `rtol`, which prevails if both are given.
    """

    name: ClassVar[str] = "exact"
    _gives = EVERYTHING
    _optimizes = True
    _times: ClassVar[Effort] = _BY_NAME

    tolerance: float | None

    def __init__(self, tolerance: float | None = None, *, rtol: float | None = None) -> None:
        vars(self).update(tolerance=checked_rtol(rtol, tolerance))

    @property
    def rtol(self) -> float | None:
        """The relative error at which refining stops."""
        return self.tolerance

    def _effort(self, setting: Setting) -> Effort:
        if self.rtol is not None:
            patience = self._times.limit / 4
            return self._times._replace(rtol=self.rtol, patience=patience, rough_patience=patience)
        supply = setting.supply
        # The dearer a grid, the fewer digits are sought.
        rtol = 1e-5 if supply.servers else 1e-6 if supply.constant is None else 1e-7
        return Effort(self._times.limit, rtol, *self._times[2:])

    def _vet(self, error: float) -> None:
        warn_if_rough(error, self.rtol, ROUGH)

    def _reading(
        self, case: Case, measures: Sequence[str], directions: FloatArray | None = None
    ) -> Reading:
        self._require_long_run(case)
        return Reading(case.setting, measures, self._effort(case.setting), directions)

    def _derivatives(
        self, case: Case, measures: tuple[str, ...], directions: FloatArray | None
    ) -> Run:
        reading = self._reading(case, measures, directions)

        def run(options: Options) -> Answer:
            answer, error = reading.answer(case)
            self._vet(error)
            return answer

        return run

    def _values(self, case: Case, measures: tuple[str, ...]) -> Run:
        return self._derivatives(case, measures, None)

    def _differences(self, case: Case, measures: tuple[str, ...], directions: FloatArray) -> Run:
        return self._derivatives(case, measures, directions)

    def _curve(self, cases: list[Case], measure: str) -> Run:
        reading = self._reading(cases[0], (measure,))
        for end in min, max:
            end(cases, key=lambda case: case.order_up_to).check()

        def run(options: Options) -> Answer:
            points, worst = [], 0.0
            for case in cases:
                check_interrupt()
                answer, error = reading.answer(case)
                points.append(answer.values[measure])
                worst = max(worst, error)
            self._vet(worst)
            return Answer({measure: stack_estimates(points)}, {})

        return run


class QuickExact(Exact):
    """Gives way to the next method where it would be slow or rough."""

    _times = _UNDER_AUTO

    def _effort(self, setting: Setting) -> Effort:
        effort = super()._effort(setting)
        if setting.supply.needs_chain:  # a dear grid is then a coarse one, and often spent in vain
            return effort._replace(limit=effort.limit / 2, rough_patience=effort.rough_patience / 2)
        return effort

    def _vet(self, error: float) -> None:
        if error > ROUGH:
            raise TooMuchWorkError("simulation would be more accurate")


class LastExact(Exact):
    """For "auto" where no method could follow: as quick as it can be, but as slow as it must."""

    _times = _UNDER_AUTO._replace(limit=_BY_NAME.limit)

    def _vet(self, error: float) -> None:
        if error > ROUGH:
            warn(
                f"this cost is set by backlogs so rare that it is known only to a relative error "
                f"of about {error:.1g}; see low and high, or cap the shortage_cost"
            )
