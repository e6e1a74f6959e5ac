"""The cheapest supply rates by simulation: two rough descents, then a fine one from the better."""

from dataclasses import replace

import numpy as np

from safestock._common import Estimates, Question
from safestock._common.descent import Descent, Probe
from safestock._common.targets import safety_margin
from safestock._engine import FloatArray, Options, ProgressReport, simulate, warn
from safestock._kernels import LANES
from safestock.perishable._exact.method import Exact
from safestock.perishable._optimize.assurance import assured_supply
from safestock.perishable._optimize.exact_search import cheapest_supply
from safestock.perishable._optimize.goal import Goal, out_of_reach
from safestock.perishable._problem.measures import BASIC, share
from safestock.perishable._simulation.intervals import summarise
from safestock.perishable._simulation.lanes import AgeJob
from safestock.perishable._simulation.method import Simulation
from safestock.perishable._simulation.spare_items import SpareSums, spare_job

# Breaks ties towards less supply, at a hundredth of the default `rtol`.
_PRICE_FLOOR = 1e-5
# A short run may see no shortage, so logarithms level off far sooner than in the exact search.
_SLACK = 0.05
# Some 10 ms, for a cost good to between 2% and 10%; the descent adds effort as it needs to.
_MIN_EVENTS = 200_000
# Rough descents only choose the valley, so they get a quarter of the steps and of the time.
_ROUGH_RTOL, _ROUGH_STEPS, _FINE_STEPS = 0.01, 25, 100
# Half a minute with two starts. Predicted and never measured, so that a seed fixes the answer.
_ROUGH_SECONDS, _FINE_SECONDS, _TARGET_SECONDS = 4.0, 16.0, 6.0
# A probe steers only by shortages that it sees, so it is given targets that allow this share of
# all demand. Past them the shortage falls exponentially with supply, which needs no search.
_VISIBLE = 1e-4
# A run that allows this many shortages tells their rate to about a tenth.
_TELLING_SHORTAGES = 1000


class _Runs:
    """Independent simulations at supplies x, in units of `Goal.unit`."""

    def __init__(self, method: Simulation, goal: Goal, options: Options) -> None:
        self.method, self.goal, self.options = method, goal, options.pinned()
        self.weights, self.count, self.seconds, self.seconds_at_least = goal.weights(), 0, 0.0, 0.0

    def _options(self, n: float) -> Options:
        self.count += 1
        return replace(self.options.branch(self.count), n=int(n), rtol=None, progress=False)

    def _levels(self, found: Estimates, x: FloatArray) -> tuple[FloatArray, ...]:
        """The goal's values, their standard errors, and the scales of their gradients."""
        measures = [found[name] for name in BASIC]
        rows = self.weights @ np.ravel([measure.value for measure in measures])
        errors = np.sqrt(self.weights**2 @ np.ravel([m.stderr for m in measures]) ** 2)
        values, scales = self.goal.point(rows, x * self.goal.unit, _PRICE_FLOOR, _SLACK)
        return values, errors * scales, scales

    def probe(self, x: FloatArray, effort: float) -> Probe:
        network = self.goal.network.with_values("supply", x * self.goal.unit)
        job = spare_job(network, self.method.warm_up, "supply", self.weights)
        overhead = LANES * (job.job.warm_up + job.tail)
        least = self.options.n or _MIN_EVENTS
        n = self.options.n or max(effort * least, job.job.pilot, overhead)
        self.seconds += (n + overhead) * job.seconds_each
        self.seconds_at_least = least * job.seconds_each

        def finish(sums: SpareSums, n: int) -> Probe:
            values, errors, scales = self._levels(summarise(job.job, sums.moments, n), x)
            slopes, slope_errors = sums.slopes()
            slopes[0] += self.goal.supply_prices(_PRICE_FLOOR)
            factor = scales[:, None] * self.goal.unit
            return Probe(x, values, errors, slopes * factor, slope_errors * factor)

        return simulate(job, finish, self._options(n))

    def evaluate(self, supply: FloatArray, seconds: float) -> Estimates:
        network = self.goal.network.with_values("supply", supply)
        n = self.options.n or max(seconds / AgeJob(network, 0).seconds_each, _MIN_EVENTS)
        return self.method._prepare(network, Question(BASIC))(self._options(n)).values

    def measured(self, probe: Probe, seconds: float) -> Probe:
        """With its values taken anew, by the plain simulation that is several times as fast."""
        values, errors, _ = self._levels(self.evaluate(probe.x * self.goal.unit, seconds), probe.x)
        return probe._replace(values=values, value_errors=errors)


def _starts(goal: Goal) -> list[FloatArray]:
    """Each shelf's own optimum; and as much as the bounds allow left to the last substitutes."""
    network, life = goal.network, goal.network.shelf_life
    apart = replace(network, lists=tuple((i,) for i in range(len(network))))
    ample = np.maximum(goal.high, 2 * network.demand + 50 / life)
    alone = cheapest_supply(Exact(), replace(goal, network=apart, high=ample), _ROUGH_RTOL)
    if goal.service == "in_stock_probability" and (goal.unfilled < 1).all():
        return [alone]  # no shelf may be left to its substitutes
    last = np.array([row[-1] for row in network.lists])
    movable = network.demand * (last != np.arange(len(network)))
    offered = np.bincount(last, movable, len(network)).astype(np.float64)
    moved = movable * np.clip(share(goal.high - network.demand + movable, offered), 0, 1)[last]
    pooled = network.demand - moved + np.bincount(last, moved, len(network))
    return [alone, pooled + np.sqrt(pooled / life) / 2] if moved.any() else [alone]


def _meet_targets(runs: _Runs, descent: Descent, rtol: float) -> tuple[FloatArray, float, float]:
    """A last step to a safe margin inside each target, the cost of that caution, and its time."""
    here, seconds = descent.here, _TARGET_SECONDS / 200
    while True:
        here = runs.measured(here, seconds)
        margins = safety_margin(2 * here.value_errors)
        caution, affordable = float(descent.multipliers[1:] @ margins[1:]), 0.75 * rtol
        if caution < affordable or seconds >= _TARGET_SECONDS or runs.options.n:
            break
        seconds = min(seconds * max(1.2 * (caution / affordable) ** 2, 2), _TARGET_SECONDS)
    here = here._replace(values=here.values + margins)
    descent.radius = max(descent.radius, 0.1)
    for _ in range(3):  # the multipliers converge, and with them the step meets the targets
        step, descent.multipliers = descent.plan(here)
    return here.x + step, caution, seconds


def _visible(goal: Goal) -> Goal:
    least = share(_VISIBLE * goal.network.demand.sum(), goal.network.demand)
    return replace(goal, unfilled=np.maximum(goal.unfilled, np.minimum(least, 0.01)))


def _assured(runs: _Runs, goal: Goal, x: FloatArray, seconds: float) -> FloatArray:
    demand = goal.network.demand
    events = _TELLING_SHORTAGES * demand.sum() / (goal.unfilled * demand)[goal.unfilled < 1].min()
    seconds = min(max(events * AgeJob(goal.network, 0).seconds_each, 2 * seconds), _TARGET_SECONDS)
    supply = np.clip(x * goal.unit, goal.low, goal.high)
    return assured_supply(goal, supply, lambda supply: runs.evaluate(supply, seconds))


def cheapest_by_simulation(
    method: Simulation, goal: Goal, options: Options, rtol: float
) -> FloatArray:
    runs, constrained = _Runs(method, _visible(goal), options), (goal.unfilled < 1).any()
    if constrained:
        out_of_reach(goal, runs.evaluate(goal.high, 0.05)[goal.shortage].low)
    generator = np.random.default_rng(runs.options.seed())
    bounds, starts = (goal.low / goal.unit, goal.high / goal.unit), _starts(runs.goal)
    steps, most_steps = 0, len(starts) * _ROUGH_STEPS + _FINE_STEPS

    def descend(descent: Descent, rtol: float, count: int, seconds: float) -> Descent:
        nonlocal steps
        deadline, descent.calm = runs.seconds + seconds, 0
        most_effort = 1.0 if options.n else max(seconds / 10 / runs.seconds_at_least, 1.0)
        for _ in range(count):
            descent.advance(rtol, most_effort)
            report(steps := steps + 1, most_steps + 1)
            if descent.settled or (runs.seconds > deadline and not options.n):
                break
        return descent

    def merit(descent: Descent) -> float:
        values = runs.measured(descent.here, 0.1).values
        return float(descent.multipliers @ values + np.maximum(values[1:], 0) @ values[1:])

    with ProgressReport(options.progress) as report:
        descents = (Descent(runs.probe, start / goal.unit, bounds, generator) for start in starts)
        rough = [descend(d, max(rtol, _ROUGH_RTOL), _ROUGH_STEPS, _ROUGH_SECONDS) for d in descents]
        best = min(rough, key=merit) if rough[1:] else rough[0]
        descend(best, rtol, _FINE_STEPS, _FINE_SECONDS)
        supply, caution = np.clip(best.here.x * goal.unit, goal.low, goal.high), 0.0
        if constrained:
            x, caution, seconds = _meet_targets(runs, best, rtol)
            supply = _assured(runs, goal, x, seconds)
        report(most_steps + 1, most_steps + 1)
    left = max(best.left_to_gain, caution)
    if left > 2 * rtol and not (options.n and best.settled):
        warn(
            f"the search stopped after {runs.count} runs with about {left:.1g} of the cost left to "
            f"gain, above rtol={rtol:g}; pass a larger rtol, or n, the events in each run"
        )
    return supply
