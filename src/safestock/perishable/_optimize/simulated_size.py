"""The least multiple of all supply rates that simulations show to meet service targets."""

import math
from dataclasses import replace
from typing import NamedTuple

from safestock._common.least_level import least_level, steering_error
from safestock._common.targets import assured_shortage, safety_margin
from safestock._engine import (
    DEFAULT_RTOL,
    Estimate,
    FloatArray,
    Moments,
    Options,
    affine_estimate,
    settling_error,
    simulate,
    warn,
)
from safestock._engine.errors import collecting_warnings
from safestock._engine.runs import MAX_UNASKED_SECONDS
from safestock.perishable._optimize.scaling import Scaling
from safestock.perishable._problem.measures import BASIC, share
from safestock.perishable._simulation import Simulation
from safestock.perishable._simulation.intervals import summarise
from safestock.perishable._simulation.lanes import MAX_LOOK_SECONDS, AgeJob
from safestock.perishable._simulation.lead import seconds_per_event
from safestock.perishable._simulation.likely import likely_measures
from safestock.perishable._simulation.start import Reaching, Start

# Predicted seconds of a default run, and of one for a target that is hard to see.
_BRIEF, _LONGEST = 0.25, 0.6
# The same of a warm-up, and of a search before it settles for the best factor so far.
_SETTLING, _SEARCH = 0.1, 2.5
# Independent shortages would need 4 / rtol² of them; this allows four times that for their bursts.
_SHORTAGES_PER_VARIANCE = 16
# A run in which the target allows this many shortages, or bursts of them, can show that it is met.
_TELLING_SHORTAGES, _TELLING_BURSTS = 50, 20
# A default search may give away these shares of the supply to its margin and to its last step.
_GIVEN_AWAY, _LAST_STEP = 0.003, 0.005
# A run any rougher would see too few shortages to go by.
_ROUGHEST = 0.1
# Only a rare shortage falls exponentially with supply, so none above this is extrapolated from.
_MILDEST = 0.01
# Bursts shrink with supply, so a run may show a target unless it seems so many times too short.
_HOPELESS = 10
# The search is over a power of the factor, whose doubling should cut the shortage by about 2 to
# this power. Then noise cannot send it far beyond the answer.
_STEEPNESS, _POWERS = 4, (2, 50)


def _likely_factor(scaling: Scaling, lowest: float) -> tuple[float, float]:
    """The factor that closed forms expect, and the elasticity of the shortage there."""

    def excess(factor: float) -> float:
        short = likely_measures(scaling.at(factor))[BASIC.index(scaling.rate)]
        return max(float(share(short, scaling.limits).max()), 1e-300)

    low, high = max(1e-16 * scaling.most, lowest), scaling.most
    while high > (1 + 1e-5) * low:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if excess(middle) > 1 else (low, middle)
    high = lowest if low == lowest else high
    return high, max(math.log(excess(high / (1 + _GIVEN_AWAY)) / excess(high)) / _GIVEN_AWAY, 0.1)


class _Times(NamedTuple):
    """In predicted seconds."""

    run: float
    settling: float
    search: float = math.inf


class _Reader:
    """Its runs end quietly with their time, since a rough one only makes the plan more cautious."""

    def __init__(
        self, scaling: Scaling, method: Simulation, options: Options, times: _Times, lowest: float
    ) -> None:
        self.scaling, self.method, self.options, self.times = scaling, method, options, times
        self.lowest, self.spent = lowest, 0.0
        self.met, self.missed = math.inf, lowest
        """The nearest factors that runs have put on either side of the target."""

    def _run(self, job: AgeJob) -> Estimate[FloatArray]:
        scaling, aim = self.scaling, self.options.rtol or self.options.aim

        def finish(moments: Moments, n: int) -> Estimate[FloatArray]:
            self.spent += job.settling_seconds
            return summarise(job, moments, n)[scaling.rate]

        def error(found: Estimate[FloatArray]) -> float:
            reached = steering_error(scaling.worst(found), scaling.strictest, aim)
            return settling_error(reached, 0.0, aim, found.n * job.seconds_each / self.times.run)

        found = simulate(job, finish, self.options, pilot=job.pilot, error=error)
        self.spent += found.n * job.seconds_each
        return found

    def __call__(self, factor: float) -> Estimate[float]:
        scaling, allowed, settling = self.scaling, self.scaling.strictest, self.times.settling
        if self.spent > self.times.search and factor < self.met < math.inf:
            return Estimate(
                2 * allowed, 0.0, 2 * allowed, 2 * allowed, 0, self.method.name
            )  # what there is no time to try
        job = AgeJob(scaling.at(factor), self.method.warm_up, min(settling / 5, MAX_LOOK_SECONDS))
        found = scaling.checked(factor, self._run(job.within(settling, wary=True)))
        is_met = assured_shortage(found) <= allowed
        self.met, self.missed = (factor, self.missed) if is_met else (self.met, factor)
        if found.value:
            return found
        # With no shortage to go by, a run that only just meets the target must not end the search,
        # and one that could show it with more supply counts as a miss.
        if is_met:
            if factor > (1 + _GIVEN_AWAY) * self.lowest:
                _warn_of_excess("no shortage was seen")
            return affine_estimate(found, 0.5)
        is_telling = scaling.least_limit * found.n / job.start.event_rate > _TELLING_SHORTAGES
        return affine_estimate(found, 1.0, 1e-9 * allowed) if is_telling else found


def _warn_of_excess(reason: str) -> None:
    warn(f"the target is met, but {reason}, so less supply may meet it too; pass a larger n")


def _seconds_to_see(scaling: Scaling, factor: float) -> tuple[float, float]:
    """The time of a run in which the target allows one shortage, and of one that can show it."""
    network = scaling.at(factor)
    each = seconds_per_event(network) * float(network.demand.sum()) / scaling.least_limit
    burst = float(Start(network, Reaching.bounded(network)).burst.max())
    return each, each * max(2 * _TELLING_SHORTAGES, _TELLING_BURSTS * burst)


def _searched(scaling: Scaling, method: Simulation, options: Options, lowest: float) -> float:
    guess, elasticity = _likely_factor(scaling, lowest)
    times, rtol, xtol = _Times(1.0, MAX_UNASKED_SECONDS if options.n else 4.0), 1e-9, 1e-9
    if not (options.n or options.rtol):
        aim = min(max(_GIVEN_AWAY * elasticity / safety_margin(1), DEFAULT_RTOL), _ROUGHEST)
        each, telling = _seconds_to_see(scaling, guess)
        times = _Times(min(max(telling, _BRIEF), _LONGEST), _SETTLING, _SEARCH)
        # Steps that are lost in a run's noise are not worth another run.
        noise = min(math.sqrt(_SHORTAGES_PER_VARIANCE * each / times.run), 1)
        rtol, xtol = aim, max(_LAST_STEP, noise / elasticity / 2)
        options = replace(options, aim=aim)
    read = _Reader(scaling, method, options, times, lowest)
    power = min(max(elasticity / _STEEPNESS, _POWERS[0]), _POWERS[1])
    level = least_level(
        lambda level: read(guess * level ** (1 / power)),
        scaling.strictest,
        1.0,
        scale=1.0,
        lowest=(lowest / guess) ** power,
        slope=-scaling.strictest * elasticity / power,
        rtol=rtol,
        xtol=math.expm1(power * xtol),
    )
    if read.spent > times.search and math.inf > read.met > (1 + 2 * _LAST_STEP) * read.missed:
        _warn_of_excess("the search ran out of time")
    return max(guess * math.pow(level, 1 / power), lowest)


def least_by_simulation(
    scaling: Scaling, method: Simulation, options: Options, lowest: float
) -> float:
    """A target that no default run could see is reached by extrapolating from one that it can."""
    guess = _likely_factor(scaling, 0.0)[0]
    each, telling = _seconds_to_see(scaling, guess)
    milder = min(telling / _BRIEF, _MILDEST / scaling.strictest)
    is_visible = 2 * _TELLING_SHORTAGES * each <= _LONGEST and telling <= _HOPELESS * _LONGEST
    if options.n or options.rtol or is_visible or milder <= 1:
        return _searched(scaling, method, options, lowest)
    visible = scaling.loosened(milder)
    # Bursts of overflow flatten the fall of the shortage by at most their dispersion.
    network = scaling.at(guess)
    dispersion = Start(network, Reaching.bounded(network)).dispersion.max()
    further = float(dispersion) * (guess - _likely_factor(visible, 0.0)[0])
    with collecting_warnings():
        factor = _searched(visible, method, options, max(lowest - further, 0.0)) + further
    warn(
        f"no quick run can show a shortage of {scaling.strictest:.3g}, so the supply is "
        f"extrapolated from {visible.strictest:.3g} and the target may be missed; pass a larger n"
    )
    return factor
