"""The least multiple of all supply rates that meets service targets."""

import math

import numpy as np

from safestock._common import Method, Question
from safestock._common.least_level import least_level
from safestock._common.method import prepare
from safestock._engine import Estimate, FloatArray, Options
from safestock.perishable._methods import METHODS
from safestock.perishable._optimize.assurance import warn_if_approximation_misses
from safestock.perishable._optimize.goal import allowed_shares, binding
from safestock.perishable._optimize.scaling import Scaling
from safestock.perishable._optimize.simulated_size import least_by_simulation
from safestock.perishable._problem.measures import BASIC, SERVICE
from safestock.perishable._problem.network import MAX_PER_LIFE, Network
from safestock.perishable._simulation import Simulation
from safestock.perishable._simulation.lead import alone, with_feeders
from safestock.perishable._simulation.likely import likely_measures


def least_supply(
    network: Network, service: str, targets: object, method: object, options: Options
) -> FloatArray:
    allowed = allowed_shares(network, service, targets)
    if (allowed == 1).all():
        return np.zeros(len(network))
    for i in np.flatnonzero(allowed < 1).tolist():
        if not any(network.supplied[shelf] for shelf in _counted(network, service, i)):
            raise ValueError(
                f"size scales the supply rates, and none that counts towards the {service} of "
                f"{network.names[i]!r} is positive; give it some supply, or call optimize()"
            )
    most = MAX_PER_LIFE / float((network.supply * network.shelf_life).max())
    scaling = Scaling(network, service, allowed, most)
    (chosen,) = METHODS.candidates(method, network, Question((SERVICE[service],)))
    if isinstance(chosen, Simulation):
        allowed = binding(network, service, allowed)
        return scaling.at(_part_by_part(scaling, allowed, method, options.pinned())).supply
    sized = scaling.at(_least_solved(scaling, chosen, options))
    warn_if_approximation_misses(chosen, sized, service, allowed)
    return sized.supply


def _counted(network: Network, service: str, product: int) -> tuple[int, ...]:
    return network.lists[product] if service == "fill_rate" else (product,)


def _balance(network: Network) -> tuple[float, float]:
    """The factor at which supply equals demand, and a standard deviation of a life's demand."""
    balance = float(network.demand.sum() / network.supply.sum())
    return balance, balance / math.sqrt(1 + float(network.demand @ network.shelf_life))


def _least_solved(scaling: Scaling, method: Method[Network], options: Options) -> float:
    def shortage(factor: float) -> Estimate[float]:
        run = prepare(method, scaling.at(factor), Question((scaling.rate,)))
        return scaling.checked(factor, run(options).values[scaling.rate])

    balance, margin = _balance(scaling.network)
    return least_level(shortage, scaling.strictest, balance + margin, scale=margin, xtol=1e-9)


def _part_by_part(whole: Scaling, allowed: FloatArray, method: object, options: Options) -> float:
    """Meet the likely hardest target first, on only the shelves that it depends on.

    That is often a rare product's, which a run of the whole system would seldom ask for.
    """
    network, service, factor, left = whole.network, whole.service, 0.0, allowed.copy()
    needs = [set(_counted(network, service, i)) for i in range(len(network))]
    while (left < 1).any():
        short = likely_measures(whole.at(factor or sum(_balance(network))))[BASIC.index(whole.rate)]
        hardest = Scaling(network, service, left, whole.most).furthest(short)
        shelves = with_feeders(needs[hardest], network.lists)
        settled = np.array([need <= set(shelves) for need in needs])
        part = alone(network, shelves, network.lists)
        scaling = Scaling(part, service, np.where(settled, left, 1)[shelves], whole.most)
        (chosen,) = METHODS.candidates(method, part, Question((whole.rate,)))
        if isinstance(chosen, Simulation):
            factor = least_by_simulation(scaling, chosen, options, factor)
        else:
            factor = max(_least_solved(scaling, chosen, options), factor)
        left[settled] = 1
    return factor
