"""Fu and Hu's (19) and (22)."""

from dataclasses import dataclass
from typing import ClassVar

from safestock._common import Run
from safestock._engine import FloatArray
from safestock.reorder._paper.critical_events import long_run_gradient
from safestock.reorder._problem.case import Case
from safestock.reorder._problem.method import ReorderMethod
from safestock.reorder._simulation.finite_horizon import finite_derivatives


@dataclass(frozen=True)
class FuHu(ReorderMethod):
    """Fu and Hu's single-path estimator (22), for a constant lead time.

    With ``horizon=`` it is their (19), which takes any lead times.
    """

    name: ClassVar[str] = "fu_hu"
    _gives = ("gradients",)

    def _derivatives(self, case: Case, measures: tuple[str, ...], directions: FloatArray) -> Run:
        if case.horizon:
            arguments = case, measures, directions, self.name
            return finite_derivatives(*arguments, "right", inserted=True)
        return long_run_gradient(self.name, case, measures, directions, "right", "single_path")
