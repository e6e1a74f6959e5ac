"""The pilot run, and the division of a budget between the stages (Lam 2012, section 3.2)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from safestock._engine import Options
from safestock.tail._paper.robbins_monro import needs_recursion, variance_factor
from safestock.tail._problem.sum import Sum, Tilt
from safestock.tail._problem.trial import Root, Trial
from safestock.tail._simulation.method import hazard
from safestock.tail._simulation.root_search import Search
from safestock.tail._simulation.sampler import TailJob

# These give both variances within a factor of 1.7, which adds under 1% to the squared error.
_PILOT_CALLS, _PILOT_SAMPLES = 1000, 500
# With fewer, even normal weights would leave their variance in doubt by over 20%.
_MIN_SAMPLES = 50


@dataclass(frozen=True)
class Split:
    """Calls and samples still to spend, and the relative variance that the root will add."""

    calls: int
    samples: int
    pilot_samples: int = 0
    root_variance: float = 0.0


def run_pilot(trial: Trial) -> tuple[Search | None, Root]:
    """A short batched search, which brackets the root and measures the noise and the slope."""
    if trial.simulator is None:
        return None, trial.roots()[0]
    budget = trial.simulator.budget
    calls = max(min(budget // 10, _PILOT_CALLS), min(budget // 2, 200))
    search = Search(trial.simulator, trial.terrain, calls)
    return search, search.run()


def split_budget(
    trial: Trial, pilot: Search | None, root: Root, calls: int, cost_ratio: float
) -> Split:
    """Minimise V1 / t + V2 / m for t + m * cost_ratio within `calls`, the pilot included."""
    left = calls - (pilot.simulator.calls if pilot else 0)
    total, level = trial.total, trial.level(root).value
    if left < 2 * _MIN_SAMPLES * cost_ratio:
        raise ValueError(
            f"calls={calls:,} leaves too little for samples that cost {cost_ratio:g} calls each; "
            f"raise calls above {calls - left + 2 * _MIN_SAMPLES * cost_ratio:,.0f}"
        )
    if pilot is None or not needs_recursion(pilot, root):
        return Split(0, int(left / cost_ratio))
    if total.certain_log_tail(level) is not None:
        # The root is at the edge of the support, where the pilot says nothing of the variances.
        return Split(left // 2, int(min(left / 2 / cost_ratio, left * _PILOT_SAMPLES)))
    tilt = total.tilt_to(level)
    pilot_samples = int(max(min(_PILOT_SAMPLES, left / cost_ratio / 10), _MIN_SAMPLES))
    per_sample = relative_variance(total, [tilt], level, pilot_samples, trial.options)
    per_call = hazard(tilt) ** 2 * variance_factor(pilot, pilot.gain)

    rest = left - pilot_samples * cost_ratio
    call_weight, sample_weight = math.sqrt(per_call), math.sqrt(per_sample * cost_ratio)
    share = sample_weight / (call_weight + sample_weight)
    samples = max(int(rest * share / cost_ratio), _MIN_SAMPLES)
    steps = max(int(rest - samples * cost_ratio), 0)
    return Split(steps, samples, pilot_samples, per_call / max(steps, 1))


def relative_variance(
    total: Sum, tilts: Sequence[Tilt], level: float, rounds: int, options: Options
) -> float:
    """The variance of one sample's estimate of the tail, over the square of the tail."""
    job = TailJob.at(total, tilts, [level])
    moments = job(options.branch(1).seed(), rounds)
    (span,) = job.events.log_tails(moments)
    if moments.mean[0] == 0 or span.value == -math.inf:
        return float(rounds * len(tilts)) if job.events.sides[0] > 0 else 1e-12
    log_event = math.log(moments.mean[0]) + job.events.log_scales[0]
    relative = moments.stderr[0] / moments.mean[0] * math.exp(log_event - span.value)
    return max(float(relative) ** 2 * rounds * len(tilts), 1e-12)
