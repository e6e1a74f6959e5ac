"""A sample path, with the supplies that the simulation leaves implicit filled in."""

import numpy as np

from safestock._engine import Options, checks
from safestock._engine.budget import MAX_TRACE_ENTRIES
from safestock._engine.runs import MAX_UNASKED_SECONDS
from safestock.perishable._problem.network import Network
from safestock.perishable._results import Trace
from safestock.perishable._simulation.lanes import AgeJob, Lanes

# The kernel logs all 32 lanes and one is kept, so a megabyte is logged at a time.
_STEPS_PER_LOG = 1024


def trace(network: Network, n: int, options: Options) -> Trace:
    n = checks.whole("n", n, low=1, high=MAX_TRACE_ENTRIES // len(network))
    if not (any(network.supplied) or network.demand.any()):
        raise ValueError("a system with neither supply nor demand has no events to trace")
    lanes = Lanes(AgeJob(network).within(MAX_UNASKED_SECONDS), options.seed())
    totals, events = lanes.new_totals(), np.empty((4, n))
    for done in range(0, n, _STEPS_PER_LOG):
        steps = min(n - done, _STEPS_PER_LOG)
        events[:, done : done + steps] = lanes.log(steps, totals)[:, :, 0].T
    time, item_age = events[0], events[3]
    demand, shelf = events[1:3].astype(np.int64)

    stock, oldest_age = np.zeros((n, len(network)), np.int64), np.zeros((n, len(network)))
    for i, (last_age, rate) in enumerate(zip(lanes.ages[:, 0], network.supply, strict=True)):
        # Items leave in order of arrival, and behind the last oldest one stands a Poisson stream.
        waiting = lanes.generator.poisson(rate * max(last_age, 0.0))
        final_ages = last_age * np.append(1.0, np.sort(lanes.generator.random(waiting))[::-1])
        arrivals = np.concatenate([(time - item_age)[shelf == i], time[-1] - final_ages])
        removed = np.cumsum(shelf == i)
        stock[:, i] = np.searchsorted(arrivals, time, side="right") - removed
        oldest_age[:, i] = np.maximum(time - arrivals[removed], 0.0)
    return Trace(network.names, time, demand, shelf, item_age, stock, oldest_age)
