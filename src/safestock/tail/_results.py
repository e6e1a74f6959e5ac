"""What the verbs return."""

from dataclasses import dataclass
from typing import Any, Literal

from safestock._engine import Estimate, Result

MEASURES = ("probability", "log_probability", "root")


@dataclass(frozen=True, repr=False)
class Performance(Result):
    """Every measure of a `TailProblem`, from one run.

    Attributes
    ----------
    probability : Estimate
        The chance that the simulator's mean at the sum exceeds the threshold.
    log_probability : Estimate
        Its natural logarithm, which stays accurate where the probability underflows.
    root : Estimate
        The value of the sum at which the simulator's mean equals the threshold.
    calls : int
        The points at which the simulator was called.
    samples : int
        The tilted sums that were drawn.
    """

    probability: Estimate[Any]
    log_probability: Estimate[Any]
    root: Estimate[Any]
    calls: int
    samples: int


@dataclass(frozen=True, repr=False)
class Recommendation(Result):
    """The outcome of `recommend_method`.

    Attributes
    ----------
    method : {"two_stage", "mixture"}
    reason : str
    two_stage_error, mixture_error : float or None
        The relative standard error that each method should reach on the budget; None where it
        does not apply.
    calls, samples : int or None
        How the two-stage method would divide the budget, its pilot included.
    """

    method: Literal["two_stage", "mixture"]
    reason: str
    two_stage_error: float | None
    mixture_error: float | None
    calls: int | None
    samples: int | None
