"""Left, right and two-sided SPA, with off-line difference cycles."""

from dataclasses import KW_ONLY, dataclass

from safestock._common import Run
from safestock._engine import FloatArray, checks
from safestock.reorder._paper.critical_events import long_run_gradient
from safestock.reorder._problem.arguments import DEFAULT_LIFETIME, checked_lifetime
from safestock.reorder._problem.case import Case
from safestock.reorder._problem.method import ReorderMethod
from safestock.reorder._simulation.density import SIDES, Side
from safestock.reorder._simulation.finite_horizon import finite_derivatives


@dataclass(frozen=True)
class SPA(ReorderMethod):
    """Smoothed perturbation analysis, with the difference process simulated off line.

    In the long run it needs a constant lead time, and runs as many cycles of the difference
    process as periods. With ``horizon=`` it takes any lead times, and its right side is (18) of
    Fu and Hu.

    Parameters
    ----------
    side : {"two_sided", "left", "right"}
        Whether critical events are sought in every period, or only in those without, or with,
        an order.
    max_lifetime : int, default 100,000
        The most periods in one cycle. Passing it is an error.
    """

    _gives = ("gradients",)

    side: Side = "two_sided"
    _: KW_ONLY
    max_lifetime: int = DEFAULT_LIFETIME

    def __post_init__(self) -> None:
        checks.choice("side", self.side, SIDES)
        vars(self).update(max_lifetime=checked_lifetime(self.max_lifetime))

    @property
    def name(self) -> str:  # type: ignore[override]
        return f"spa_{self.side}"

    def _derivatives(self, case: Case, measures: tuple[str, ...], directions: FloatArray) -> Run:
        if case.horizon:
            arguments = case, measures, directions, self.name, self.side
            return finite_derivatives(*arguments, inserted=False)
        return long_run_gradient(
            self.name, case, measures, directions, self.side, "off_line", self.max_lifetime
        )
