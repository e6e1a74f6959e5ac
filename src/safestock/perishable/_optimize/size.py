"""The least multiple of all supply rates that meets service targets."""

import math
from dataclasses import replace

import numpy as np

from safestock._common import Question
from safestock._common.least_level import least_level
from safestock._common.method import prepare
from safestock._common.targets import assured_shortage
from safestock._engine import DEFAULT_RTOL, Estimate, FloatArray, Options, affine_estimate
from safestock.perishable._methods import METHODS
from safestock.perishable._optimize.assurance import warn_if_approximation_misses
from safestock.perishable._optimize.goal import allowed_shares
from safestock.perishable._problem.measures import SERVICE, share
from safestock.perishable._problem.network import MAX_PER_LIFE, Network
from safestock.perishable._simulation import Simulation
from safestock.perishable._simulation.lanes import seconds_per_event

# Independent shortages would need 4 / rtol² of them; this allows four times that for their bursts.
_SHORTAGES_PER_VARIANCE = 16
# Predicted, for each run, so that a search ends in seconds. A larger `n` goes further.
_MAX_SECONDS = 1.0
# Before a long run, one this much shorter may show the shortage to be so many times off its target.
_LONG_RUN, _GLANCE, _FAR = 1 << 20, 16, 2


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
    question, limits = Question((rate,)), allowed * network.demand
    (chosen,) = METHODS.candidates(method, network, question)
    if isinstance(chosen, Simulation):
        options = _same_events(network, float(limits[watched].min()), options)
    most = MAX_PER_LIFE / float((network.supply * network.shelf_life).max())
    strictest = float(allowed.min())

    def shortage(factor: float) -> Estimate[float]:
        """That of the product furthest from its target, on the scale of the strictest."""
        scaled = network.with_values("supply", min(factor, most) * network.supply)
        run, found = prepare(chosen, scaled, question), None
        if isinstance(chosen, Simulation) and options.n and options.n > _LONG_RUN:
            glance = run(replace(options, n=options.n // _GLANCE)).values[rate]
            low, high = (share(x, limits)[watched].max() for x in (glance.low, glance.high))
            found = glance if low > _FAR or high < 1 / _FAR else None
        found = run(options).values[rate] if found is None else found
        excess = share(assured_shortage(found), limits)
        worst = int(watched[excess[watched].argmax()])
        if factor >= most and excess[worst] > 1:
            raise ValueError(
                f"no multiple of these supply rates, within {MAX_PER_LIFE:,.0f} items per shelf "
                f"life, meets the {service} of {network.names[worst]!r}; call optimize()"
            )
        return affine_estimate(found[worst], strictest / limits[worst])

    balance = float(network.demand.sum() / network.supply.sum())
    # One standard deviation of a life's demand, as a share of that demand.
    margin = balance / math.sqrt(1 + float(network.demand @ network.shelf_life))
    factor = least_level(shortage, strictest, balance + margin, scale=margin, xtol=1e-9)
    sized = network.with_values("supply", min(factor, most) * network.supply)
    if not isinstance(chosen, Simulation):
        warn_if_approximation_misses(chosen, sized, service, allowed)
    return sized.supply


def _same_events(network: Network, least_limit: float, options: Options) -> Options:
    """One run length for every multiple, as far from the target a relative error is no use."""
    needed = _SHORTAGES_PER_VARIANCE / (options.rtol or DEFAULT_RTOL) ** 2
    events = needed * float(network.demand.sum()) / least_limit
    n = options.n or int(min(events, _MAX_SECONDS / seconds_per_event(network)))
    return replace(options.pinned(), n=n, rtol=None)
