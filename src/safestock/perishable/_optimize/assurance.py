"""Making sure that a plan meets its targets, and saying so where that cannot be done."""

import math
from collections.abc import Callable

import numpy as np

from safestock._common import Estimates, Question
from safestock._common.method import prepare
from safestock._common.targets import assured_shortage
from safestock._engine import FloatArray, Options, warn
from safestock.perishable._exact import Exact
from safestock.perishable._exact.solver import Solver
from safestock.perishable._optimize.goal import Goal
from safestock.perishable._problem.measures import SERVICE, share
from safestock.perishable._problem.network import Network
from safestock.perishable._problem.unit_shelf import UnitShelf, supply_for
from safestock.perishable._simulation.start import likely_demand

# Overflow comes in bursts, so more supply helps less than `_raised` expects. Each round aims
# further, and the last four times as far as the first.
ROUNDS, _FURTHEST = 7, 4.0


def warn_if_approximation_misses(
    solver: Solver, network: Network, service: str, unfilled: FloatArray
) -> None:
    if isinstance(solver, Exact) or (unfilled == 1).all():
        return
    rate = SERVICE[service]
    short = prepare(Exact(), network, Question((rate,)))(Options()).values[rate]
    shares = share(short.low, network.demand)
    if (missed := (shares > unfilled) & (unfilled < 1)).any():
        i = int(missed.argmax())
        warn(
            f"method {solver.name!r} is too hopeful here: {network.names[i]!r} is short for "
            f"{shares[i]:.3g} of its demand, and its {service} allows {unfilled[i]:.3g}; "
            "use method='exact'"
        )


def _raised(goal: Goal, supply: FloatArray, factors: FloatArray) -> FloatArray:
    """With more on the shelf of last resort of each product that must be short less often."""
    network, raised = goal.network.with_values("supply", supply), supply.copy()
    reaching, life = likely_demand(network), network.shelf_life
    for product in np.flatnonzero(factors > 1).tolist():
        shelves = network.lists[product] if goal.service == "fill_rate" else (product,)
        with_room = [i for i in shelves if supply[i] < goal.high[i]]
        for i in [i for i in with_room if supply[i] > 0][-1:] or with_room[:1]:
            rate, factor = supply[i] * life[i], factors[product]
            empty = UnitShelf(rate, reaching[i]).empty / factor
            needed = supply_for(empty, reaching[i], rate, goal.high[i] * life[i])
            # However full a shelf is, a further item per life helps by no more than a factor of e.
            needed = max(needed, rate + math.log(factor))
            raised[i] = max(raised[i], min(needed / life[i], goal.high[i]))
    return raised


def assured_supply(
    goal: Goal,
    supply: FloatArray,
    evaluate: Callable[[FloatArray], Estimates],
    rounds: int = ROUNDS,
) -> FloatArray:
    """`supply`, raised until a fresh run of `evaluate` shows that it meets every target."""
    limits = goal.unfilled * goal.network.demand * (goal.unfilled < 1)
    for attempt in range(rounds):
        short = evaluate(supply)[goal.shortage]
        excess = share(assured_shortage(short), limits)
        # More supply never harms, so a target that has been met stays met.
        limits = limits * (excess > 1)
        if not limits.any():
            return supply
        # Where no shortage is seen at all, more supply would look no safer.
        seen = (short.value > 0) & (excess > 1)
        aims = excess * (1 + share(short.stderr, short.value))
        aims = np.where(seen, aims, 1) ** _FURTHEST ** (attempt / (rounds - 1))
        before, supply = supply, _raised(goal, supply, aims)
        if (supply == before).all():
            break
    i = int(excess.argmax())
    warn(
        f"the runs could not show that {goal.network.names[i]!r} is short for at most "
        f"{goal.unfilled[i]:.3g} of its demand, so its {goal.service} may be missed; "
        "pass a larger n"
    )
    return supply
