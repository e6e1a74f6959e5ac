"""The simulations of a search, and the time that they are predicted to take."""

from dataclasses import replace

import numpy as np

from safestock._common import Estimates
from safestock._common.descent import Probe
from safestock._engine import FloatArray, Options, simulate
from safestock._engine.errors import collecting_warnings
from safestock._engine.runs import MAX_UNASKED_SECONDS
from safestock._kernels import LANES
from safestock.perishable._optimize.goal import Goal
from safestock.perishable._problem.measures import BASIC
from safestock.perishable._simulation.intervals import summarise
from safestock.perishable._simulation.lanes import MAX_LOOK_SECONDS, AgeJob
from safestock.perishable._simulation.lead import seconds_per_event
from safestock.perishable._simulation.method import Simulation, values_run
from safestock.perishable._simulation.spare_items import (
    SpareJob,
    SpareSums,
    spare_seconds,
    tail_steps,
)

# Breaks ties towards less supply, at a hundredth of the `rtol` of an exact search.
_PRICE_FLOOR = 1e-5
# A short run may see no shortage, so logarithms level off far sooner than in the exact search.
_SLACK = 0.05
# Some 10 ms, for a cost good to between 2% and 10%; the descent adds effort as it needs to.
_MIN_EVENTS = 200_000
# What the descent itself takes for each probe.
_STEP_SECONDS = 0.005


class TooSlowError(Exception):
    """The shelves forget their state too slowly for a probe to be afforded."""


class Runs:
    """Independent simulations at supplies x, in units of `Goal.unit`.

    Unless the user gave `n`, a short one spends at most `most_settling` seconds on warming up.
    """

    def __init__(
        self, method: Simulation, goal: Goal, options: Options, most_settling: float
    ) -> None:
        self.method, self.goal, self.options = method, goal, options.pinned()
        self.most_settling = None if options.n else most_settling
        self.weights, self.count, self.seconds = goal.weights(), 0, 0.0
        self.was_cut_short = False
        """Whether the last plain run lacked part of its warm-up."""
        self.seconds_at_least = _MIN_EVENTS * spare_seconds(goal.network)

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

    def _job(self, supply: FloatArray, seconds: float = 0.0, *, wary: bool = False) -> AgeJob:
        network = self.goal.network.with_values("supply", supply)
        most = max(self.most_settling, seconds) if self.most_settling else MAX_UNASKED_SECONDS
        job = AgeJob(network, self.method.warm_up, min(most / 10, MAX_LOOK_SECONDS))
        return job.within(most, wary=wary)

    def probe(self, x: FloatArray, effort: float) -> Probe:
        with collecting_warnings():  # a run that would be cut short is not made
            ages = self._job(x * self.goal.unit)
            overhead = ages.settling_events + LANES * tail_steps(ages.start)
            settling = overhead * spare_seconds(ages.network)
            if self.most_settling and settling > self.most_settling:
                raise TooSlowError
            job = SpareJob(ages, "supply", self.weights, MAX_UNASKED_SECONDS)
        n = self.options.n or max(effort * _MIN_EVENTS, ages.pilot, overhead)
        self.seconds += n * job.seconds_each + settling + _STEP_SECONDS

        def finish(sums: SpareSums, n: int) -> Probe:
            values, errors, scales = self._levels(summarise(ages, sums.moments, n), x)
            slopes, slope_errors = sums.slopes()
            slopes[0] += self.goal.supply_prices(_PRICE_FLOOR)
            factor = scales[:, None] * self.goal.unit
            return Probe(x, values, errors, slopes * factor, slope_errors * factor)

        return simulate(job, finish, self._options(n))

    def evaluate(self, supply: FloatArray, seconds: float, *, wary: bool = False) -> Estimates:
        """If `wary`, a warm-up that is cut short errs towards shortage, so it may be briefer."""
        n = self.options.n or max(seconds / seconds_per_event(self.goal.network), _MIN_EVENTS)
        with collecting_warnings() as remarks:
            job = self._job(supply, 0.0 if wary else seconds, wary=wary)
        self.was_cut_short = bool(remarks)
        return values_run(job, BASIC)(self._options(n)).values

    def measured(self, probe: Probe, seconds: float) -> Probe:
        """With its values taken anew, by the plain simulation that is several times as fast."""
        values, errors, _ = self._levels(self.evaluate(probe.x * self.goal.unit, seconds), probe.x)
        return probe._replace(values=values, value_errors=errors)
