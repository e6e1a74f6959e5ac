"""The least multiple of all supply rates that meets service targets."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from safestock._common import Question
from safestock._common.least_level import least_level, steering_error
from safestock._common.method import prepare
from safestock._common.targets import assured_shortage
from safestock._engine import (
    DEFAULT_RTOL,
    Estimate,
    FloatArray,
    Options,
    affine_estimate,
    settling_error,
    simulate,
)
from safestock._engine.runs import MAX_UNASKED_SECONDS
from safestock.perishable._methods import METHODS
from safestock.perishable._optimize.assurance import warn_if_approximation_misses
from safestock.perishable._optimize.goal import allowed_shares, binding
from safestock.perishable._problem.measures import BASIC, SERVICE, share
from safestock.perishable._problem.network import MAX_PER_LIFE, Network
from safestock.perishable._simulation import Simulation
from safestock.perishable._simulation.intervals import summarise
from safestock.perishable._simulation.lanes import MAX_LOOK_SECONDS, AgeJob
from safestock.perishable._simulation.likely import likely_measures

# Predicted seconds of each run and of its warm-up, by default and with `rtol`.
_BRIEF, _PATIENT = (0.3, 0.1), (1.0, 4.0)
# The share of the supply that a default search may give away to its margin, and to its last step.
_MARGIN, _LAST_STEP = 0.003, 0.001
# A run any rougher would see too few shortages to go by.
_ROUGHEST = 0.1


def least_supply(
    network: Network, service: str, targets: object, method: object, options: Options
) -> FloatArray:
    allowed, rate = allowed_shares(network, service, targets), SERVICE[service]
    watched = np.flatnonzero(allowed < 1)
    if not len(watched):
        return np.zeros(len(network))
    for i in watched.tolist():
        shelves = network.lists[i] if service == "fill_rate" else (i,)
        if not any(network.supplied[shelf] for shelf in shelves):
            raise ValueError(
                f"size scales the supply rates, and none that counts towards the {service} of "
                f"{network.names[i]!r} is positive; give it some supply, or call optimize()"
            )
    question = Question((rate,))
    (chosen,) = METHODS.candidates(method, network, question)
    if isinstance(chosen, Simulation):
        allowed = binding(network, service, allowed)
        watched = np.flatnonzero(allowed < 1)
    most = MAX_PER_LIFE / float((network.supply * network.shelf_life).max())
    strictest, limits = float(allowed.min()), allowed * network.demand

    def scaled(factor: float) -> Network:
        return network.with_values("supply", min(factor, most) * network.supply)

    def furthest(found: Estimate[FloatArray]) -> int:
        return int(watched[share(assured_shortage(found), limits)[watched].argmax()])

    def worst(found: Estimate[FloatArray]) -> Estimate[float]:
        """That of the product furthest from its target, on the scale of the strictest."""
        i = furthest(found)
        return affine_estimate(found[i], strictest / limits[i])

    def likely(factor: float) -> float:
        short = likely_measures(scaled(factor))[BASIC.index(rate)]
        return float(share(short, limits)[watched].max())

    balance = float(network.demand.sum() / network.supply.sum())
    # One standard deviation of a life's demand, as a share of that demand.
    margin = balance / math.sqrt(1 + float(network.demand @ network.shelf_life))
    guess, slope, xtol, rtol = balance + margin, None, 1e-9, options.rtol or DEFAULT_RTOL
    if isinstance(chosen, Simulation):
        options, (guess, elasticity) = options.pinned(), _likely_factor(likely, most)
        slope = -strictest * elasticity / guess
        if not (options.n or options.rtol):
            xtol, rtol = _LAST_STEP, min(max(_MARGIN * elasticity / 1.5, rtol), _ROUGHEST)

    def error(found: Estimate[FloatArray]) -> float:
        return steering_error(worst(found), strictest, rtol)

    def shortage(factor: float) -> Estimate[float]:
        if isinstance(chosen, Simulation):
            found = _simulated(scaled(factor), chosen, rate, replace(options, aim=rtol), error)
        else:
            found = prepare(chosen, scaled(factor), question)(options).values[rate]
        if factor >= most and assured_shortage(worst(found)) > strictest:
            raise ValueError(
                f"no multiple of these supply rates, within {MAX_PER_LIFE:,.0f} items per shelf "
                f"life, meets the {service} of {network.names[furthest(found)]!r}; call optimize()"
            )
        return worst(found)

    sized = scaled(least_level(shortage, strictest, guess, scale=margin, slope=slope, xtol=xtol))
    if not isinstance(chosen, Simulation):
        warn_if_approximation_misses(chosen, sized, service, allowed)
    return sized.supply


def _likely_factor(excess: Callable[[float], float], most: float) -> tuple[float, float]:
    """Where a falling `excess` passes 1, and the elasticity with which it does."""
    low, high = 1e-16 * most, most
    while high > (1 + 1e-5) * low:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if excess(middle) > 1 else (low, middle)
    fall = math.log(max(excess(high / (1 + _MARGIN)), 1) / max(excess(high), 1e-300))
    return high, max(fall / _MARGIN, 1e-3)


def _simulated(
    network: Network,
    method: Simulation,
    rate: str,
    options: Options,
    error: Callable[[Estimate[FloatArray]], float],
) -> Estimate[FloatArray]:
    """A run that ends quietly with its time: a rough one only makes the plan more cautious."""
    seconds, settling = _PATIENT if options.rtol else _BRIEF
    settling = MAX_UNASKED_SECONDS if options.n else settling
    job = AgeJob(network, method.warm_up, min(settling / 5, MAX_LOOK_SECONDS))
    job, most = job.within(settling, wary=True), seconds / job.seconds_each

    def settled(found: Estimate[FloatArray]) -> float:
        return settling_error(error(found), 0.0, options.aim, found.n / most)

    return simulate(
        job, lambda sums, n: summarise(job, sums, n)[rate], options, pilot=job.pilot, error=settled
    )
