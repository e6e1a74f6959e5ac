"""The phantoms of Vázquez-Abad and Cepeda-Jüneman."""

from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from safestock._common import Run
from safestock._engine import FloatArray, checks
from safestock.reorder._paper.critical_events import Differences, long_run_gradient
from safestock.reorder._problem.arguments import DEFAULT_LIFETIME, checked_lifetime
from safestock.reorder._problem.case import Case
from safestock.reorder._problem.method import ReorderMethod
from safestock.reorder._simulation.density import SIDES, Side


@dataclass(frozen=True)
class Phantom(ReorderMethod):
    """Smoothed perturbation analysis with phantoms that share the path's own demands.

    It needs a constant lead time. Phantoms alive at the end of a path are followed to their own.

    Parameters
    ----------
    side : {"two_sided", "left", "right"}
        As in `SPA`.
    parallel : bool, default True
        Whether every order starts a phantom, or only one that finds none alive.
    max_lifetime : int, default 100,000
        The most periods that a phantom may live. Passing it is an error.
    """

    name: ClassVar[str] = "phantom"
    _gives = ("gradients",)

    side: Side = "two_sided"
    _: KW_ONLY
    parallel: bool = True
    max_lifetime: int = DEFAULT_LIFETIME

    def __post_init__(self) -> None:
        checks.choice("side", self.side, SIDES)
        vars(self).update(max_lifetime=checked_lifetime(self.max_lifetime))

    def _derivatives(self, case: Case, measures: tuple[str, ...], directions: FloatArray) -> Run:
        self._require_long_run(case)
        differences: Differences = "parallel" if self.parallel else "one_at_a_time"
        return long_run_gradient(
            self.name, case, measures, directions, self.side, differences, self.max_lifetime
        )
