"""From what a compiled solver returns to estimates, refusals and warnings."""

from functools import lru_cache
from typing import Any

import numpy as np

from safestock._engine import DEFAULT_RTOL, Estimate, beyond_exact, checks, warn
from safestock._engine.budget import WORK_PER_SECOND
from safestock._kernels.interrupts import raise_deferred

# By the statuses of _kernels/work.pxd.
_REASONS = (
    "",
    "this load, with these levels and lead times, would take too long",
    "this load, with these levels and lead times, would take too much memory",
    "it does not converge for this demand and load",
    "the supplier cannot keep up",
)
UNSTABLE = 4


def checked_rtol(rtol: float | None, tolerance: float | None = None) -> float | None:
    """An `Exact`'s accuracy. Two of them were released with the name `tolerance` for it."""
    name, given = ("tolerance", tolerance) if rtol is None else ("rtol", rtol)
    return None if given is None else checks.probability(name, given)


def check_status(status: int) -> None:
    if status:
        raise_deferred()
        raise beyond_exact(_REASONS[status])


def warn_if_rough(error: float, rtol: float | None, usual: float = DEFAULT_RTOL) -> None:
    if error > (rtol or usual):
        warn(
            f'method "exact" stopped at its finest grid with a relative error of about '
            f'{error:.1g}; see low and high, or use method="simulation"'
        )


def exactly(value: Any, low: Any, high: Any) -> Estimate[Any]:
    # A frozen dataclass's `__init__` is slow, and a quick `evaluate` makes many of these.
    estimate: Estimate[Any] = object.__new__(Estimate)
    stderr = 0.0 if isinstance(value, float) else np.zeros(value.shape)
    vars(estimate).update(value=value, stderr=stderr, low=low, high=high, n=0, method="exact")
    return estimate


@lru_cache(maxsize=32)
def in_work(effort: tuple[float, ...]) -> tuple[float, ...]:
    """A solver's limit, its rtol, and its other times, with the seconds turned into work."""
    limit, rtol, *others = effort
    return limit * WORK_PER_SECOND, rtol, *(seconds * WORK_PER_SECOND for seconds in others)
