"""What the verbs return."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from safestock._engine import Estimate, Result, stack_estimates, t_quantile
from safestock.tail._question import Answer, Span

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


def performance(
    answer: Answer, method: str, *, calls: int, noisy: bool, observations: int, vector: bool
) -> Performance:
    """Estimates of the answer, with a standard error wherever something was random."""

    def estimate(spans: Sequence[Span], random: bool) -> Estimate[Any]:
        n = (calls or answer.samples or observations) if random else 0
        parts = [
            Estimate(value, _stderr(low, high) if random else 0.0, low, high, n, method)
            for value, low, high in spans
        ]
        return stack_estimates(parts) if vector else parts[0]

    random = noisy or answer.samples > 0 or observations > 0
    tails = [Span(*map(math.exp, span)) for span in answer.log_tails]
    roots = [Span(root.value, root.low, root.high) for root in answer.roots]
    return Performance(
        estimate(tails, random),
        estimate(answer.log_tails, random),
        estimate(roots, noisy),
        calls,
        answer.samples,
    )


def _stderr(low: float, high: float) -> float:
    return 0.0 if low == high else (high - low) / (2 * t_quantile(math.inf))
