"""The least multiple of all supply rates that simulations show to meet service targets."""

import math
from collections.abc import Callable
from dataclasses import replace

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
from safestock._engine.runs import MAX_UNASKED_SECONDS
from safestock.perishable._optimize.scaling import Scaling
from safestock.perishable._problem.measures import BASIC, share
from safestock.perishable._simulation import Simulation
from safestock.perishable._simulation.intervals import summarise
from safestock.perishable._simulation.lanes import MAX_LOOK_SECONDS, AgeJob
from safestock.perishable._simulation.lead import seconds_per_event
from safestock.perishable._simulation.likely import likely_measures
from safestock.perishable._simulation.start import Reaching, Start

# Predicted seconds of a default run, of one for a target that is hard to see, and of a warm-up.
_BRIEF, _LONGEST, _SETTLING = 0.25, 0.6, 0.1
# The same of a run and a warm-up for one who gives `rtol`.
_PATIENT = 1.0, 4.0
# Independent shortages would need 4 / rtol² of them; this allows four times that for their bursts.
_SHORTAGES_PER_VARIANCE = 16
# A run in which the target allows this many shortages, or bursts of them, can show that it is met.
_TELLING_SHORTAGES, _TELLING_BURSTS = 50, 20
# A default search may give away these shares of the supply to its margin and to its last step.
_GIVEN_AWAY, _LAST_STEP = 0.003, 0.005
# A run any rougher would see too few shortages to go by.
_ROUGHEST = 0.1
# The search is over this power of the factor, so that noise cannot send it far beyond the answer.
_POWER = 6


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


def _reader(
    scaling: Scaling,
    method: Simulation,
    options: Options,
    times: tuple[float, float],
    lowest: float,
) -> Callable[[float], Estimate[float]]:
    """Its runs end quietly with their time, since a rough one only makes the plan more cautious."""
    allowed, aim = scaling.strictest, options.rtol or options.aim
    seconds, settling = times

    def read(factor: float) -> Estimate[float]:
        job = AgeJob(scaling.at(factor), method.warm_up, min(settling / 5, MAX_LOOK_SECONDS))
        job = job.within(settling, wary=True)

        def finish(moments: Moments, n: int) -> Estimate[FloatArray]:
            return summarise(job, moments, n)[scaling.rate]

        def error(found: Estimate[FloatArray]) -> float:
            reached = steering_error(scaling.worst(found), allowed, aim)
            return settling_error(reached, 0.0, aim, found.n * job.seconds_each / seconds)

        found = scaling.checked(
            factor, simulate(job, finish, options, pilot=job.pilot, error=error)
        )
        if found.value:
            return found
        # With no shortage to go by, a run that only just meets the target must not end the search,
        # and one that could show it with more supply counts as a miss.
        if assured_shortage(found) <= allowed:
            if factor > (1 + _GIVEN_AWAY) * lowest:
                warn(
                    "the target is met, but no shortage was seen, so less supply may meet it too; "
                    "pass a larger n to come nearer"
                )
            return affine_estimate(found, 0.5)
        is_telling = scaling.least_limit * found.n / job.start.event_rate > _TELLING_SHORTAGES
        return affine_estimate(found, 1.0, 1e-9 * allowed) if is_telling else found

    return read


def least_by_simulation(
    scaling: Scaling, method: Simulation, options: Options, lowest: float
) -> float:
    guess, elasticity = _likely_factor(scaling, lowest)
    (seconds, settling), rtol, xtol = _PATIENT, 1e-9, 1e-9
    if options.n:
        settling = MAX_UNASKED_SECONDS
    elif not options.rtol:
        network = scaling.at(guess)
        aim = min(max(_GIVEN_AWAY * elasticity / safety_margin(1), DEFAULT_RTOL), _ROUGHEST)
        each = seconds_per_event(network) * float(network.demand.sum()) / scaling.least_limit
        burst = float(Start(network, Reaching.bounded(network)).burst.max())
        telling = each * max(2 * _TELLING_SHORTAGES, _TELLING_BURSTS * burst)
        seconds, settling = min(max(telling, _BRIEF), _LONGEST), _SETTLING
        # Steps that are lost in a run's noise are not worth another run.
        noise = min(math.sqrt(_SHORTAGES_PER_VARIANCE * each / seconds), 1)
        rtol, xtol = aim, max(_LAST_STEP, noise / elasticity / 2)
        options = replace(options, aim=aim)
    read, allowed = (
        _reader(scaling, method, options, (seconds, settling), lowest),
        scaling.strictest,
    )
    level = least_level(
        lambda level: read(guess * level ** (1 / _POWER)),
        allowed,
        1.0,
        scale=1.0,
        lowest=(lowest / guess) ** _POWER,
        slope=-allowed * elasticity / _POWER,
        rtol=rtol,
        xtol=_POWER * xtol,
    )
    return max(guess * math.pow(level, 1 / _POWER), lowest)
