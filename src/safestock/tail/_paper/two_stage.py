"""Lam's two-stage procedure: Robbins-Monro for the root, then exponential tilting."""

from dataclasses import dataclass, replace

from safestock._engine import checks
from safestock.tail._paper.budget_split import run_pilot, split_budget
from safestock.tail._paper.robbins_monro import find_root
from safestock.tail._problem.method import TailMethod
from safestock.tail._problem.trial import Finding, Trial
from safestock.tail._simulation.method import sample_tails


@dataclass(frozen=True, kw_only=True)
class TwoStage(TailMethod):
    """Robbins-Monro for the root, then exponential tilting of the sum to it (Lam 2012).

    A pilot brackets the root, and every step is projected on that bracket. The steps are
    sequential, so the simulator is called with one point at a time.

    Parameters
    ----------
    call_cost, sample_cost : float, optional
        What one call of the simulator and one tilted sum cost, in any common unit. Given both,
        the whole run costs at most ``calls * call_cost``, divided between the stages so as to
        minimise the error. Without them, all `calls` go to the root and sampling is taken as free.

    References
    ----------
    H. Lam (2012), "Efficient importance sampling under partial information", Proceedings of the
    Winter Simulation Conference, sections 2 and 3.2.
    """

    call_cost: float | None = None
    sample_cost: float | None = None

    name = "two_stage"

    def __post_init__(self) -> None:
        if (self.call_cost is None) != (self.sample_cost is None):
            raise ValueError(f"give both call_cost and sample_cost, or neither; got {self!r}")
        if self.call_cost is not None:
            cost_ratio(self.call_cost, self.sample_cost)

    def _find(self, trial: Trial) -> Finding:
        options, simulator = trial.options, trial.simulator
        if len(trial.thresholds) > 1:
            raise ValueError(
                f"method 'two_stage' tilts to one threshold, got {len(trial.thresholds)}; "
                "use method='mixture'"
            )
        if self.call_cost is not None and (options.n or options.rtol or simulator is None):
            raise ValueError(
                "call_cost and sample_cost divide the calls of a simulator between the stages; "
                "leave them out if there is no simulator, or if n or rtol sets the second stage"
            )
        pilot, root = run_pilot(trial)
        if pilot is None:
            return sample_tails(trial, [root], options)
        calls, pilot_samples = pilot.simulator.remaining, 0
        if self.call_cost is not None:
            ratio = cost_ratio(self.call_cost, self.sample_cost)
            split = split_budget(trial, pilot, root, pilot.simulator.budget, ratio)
            calls, pilot_samples = split.calls, split.pilot_samples
            options = replace(options, n=split.samples)
        finding = sample_tails(trial, [find_root(pilot, root, calls)], options)
        return replace(finding, samples=finding.samples + pilot_samples)


def cost_ratio(call_cost: object, sample_cost: object) -> float:
    """What a sample costs, in calls."""
    ratio = checks.positive("sample_cost", sample_cost) / checks.positive("call_cost", call_cost)
    if not 1e-12 <= ratio <= 1e12:
        raise ValueError(f"sample_cost / call_cost must be between 1e-12 and 1e12, got {ratio:g}")
    return ratio
