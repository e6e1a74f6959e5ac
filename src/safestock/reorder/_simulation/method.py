"""The method "simulation": independent paths in SIMD lanes."""

from dataclasses import dataclass
from typing import ClassVar

from safestock._common import Run
from safestock._common.method import EVERYTHING
from safestock._engine import FloatArray
from safestock.reorder._problem.arguments import DEFAULT_LIFETIME, checked_lifetime
from safestock.reorder._problem.case import Case
from safestock.reorder._problem.method import ReorderMethod
from safestock.reorder._simulation.finite_horizon import finite_derivatives
from safestock.reorder._simulation.intervals import value_run
from safestock.reorder._simulation.periods import PeriodsJob
from safestock.reorder._simulation.shifted_pairs import pair_derivatives
from safestock.reorder._simulation.step_differences import step_differences


@dataclass(frozen=True)
class Simulation(ReorderMethod):
    """Independent paths, with gradients from shifted pairs. It suits every kind of lead time.

    Parameters
    ----------
    max_lifetime : int, default 100,000
        The most periods for which the two paths of a pair may differ. Passing it is an error,
        since cutting a pair short would bias the gradient.
    """

    name: ClassVar[str] = "simulation"
    _gives = EVERYTHING
    _optimizes = True

    max_lifetime: int = DEFAULT_LIFETIME

    def __post_init__(self) -> None:
        vars(self).update(max_lifetime=checked_lifetime(self.max_lifetime))

    def _values(self, case: Case, measures: tuple[str, ...]) -> Run:
        job = PeriodsJob.of(case)
        return value_run(job, case, measures, self.name, job.pilot)

    def _derivatives(self, case: Case, measures: tuple[str, ...], directions: FloatArray) -> Run:
        arguments = case, measures, directions, self.name
        if case.horizon:
            return finite_derivatives(*arguments, "two_sided", inserted=True, thin=True)
        return pair_derivatives(*arguments, self.max_lifetime)

    def _differences(self, case: Case, measures: tuple[str, ...], directions: FloatArray) -> Run:
        return step_differences(case, measures, directions, self.name, self.max_lifetime)
