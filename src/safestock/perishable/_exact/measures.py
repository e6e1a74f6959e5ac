"""The measures that follow from each shelf's long-run law."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from safestock._engine import FloatArray
from safestock.perishable._exact.backup import ShelfLaw
from safestock.perishable._problem.measures import MEASURES, SCALAR, cost_weights
from safestock.perishable._problem.network import Network


def _basic(
    network: Network, laws: Sequence[ShelfLaw], routes: list[tuple[int, ...]]
) -> list[float]:
    demands, lives = network.demand.tolist(), network.shelf_life.tolist()
    shelves = list(zip(laws, network.supply.tolist(), demands, lives, strict=True))
    basic = [law.stocked + supply * life * law.age for law, supply, _, life in shelves]
    basic += [law.outdating / life for law, _, _, life in shelves]
    basic += [law.empty * demand for law, _, demand, _ in shelves]
    for route, demand in zip(routes, demands, strict=True):
        if len(route) > 1:
            basic.append(demand * laws[route[1]].empty_short)
        else:
            basic.append(demand * laws[route[0]].empty if route else demand)
    return basic


def basic_measures(network: Network, laws: Sequence[ShelfLaw]) -> FloatArray:
    """The BASIC measures, a row each."""
    return np.array(_basic(network, laws, network.routes)).reshape(-1, len(network))


def measures_of(network: Network, laws: Sequence[ShelfLaw]) -> FloatArray:
    """All of MEASURES in one vector. Demand is Poisson, so it sees the shelves' long-run laws.

    Plain floats, because for a pair of shelves NumPy's overhead would rival the solver.
    """
    size, demands, lives = len(network), network.demand.tolist(), network.shelf_life.tolist()
    issued, issues, ages = [0.0] * size**2, [0.0] * size, [0.0] * size
    routes, unfilled, fill_rate = network.routes, [], []
    for i, (route, demand) in enumerate(zip(routes, demands, strict=True)):
        met, unmet = 0.0, 1.0 if demand else 0.0
        for rank, shelf in enumerate(route):
            law = laws[shelf]
            stocked, age, unmet = law.stocked, law.age, law.empty
            if rank:
                stocked, age, unmet = law.stocked_short, law.age_short, law.empty_short
            met += stocked
            issued[i * size + shelf] = demand * stocked
            issues[shelf] += demand * stocked
            ages[shelf] += demand * age * lives[shelf]
        unfilled.append(unmet)
        fill_rate.append(1 - unmet if unmet < 0.5 else met)
    in_stock = [
        (1 - law.empty if law.empty < 0.5 else law.stocked) if demand else 1.0
        for law, demand in zip(laws, demands, strict=True)
    ]
    basic = _basic(network, laws, routes)
    mean_ages = [age / count if count > 0 else 0.0 for age, count in zip(ages, issues, strict=True)]
    cost = 0.0
    if network.costs:
        cost = float(cost_weights(network).ravel() @ basic + network.costs.unit @ network.supply)
    return np.array(
        [*basic, *fill_rate, *in_stock, *unfilled, *mean_ages, *issued, sum(basic[-size:]), cost]
    )


def split(measures: FloatArray, size: int) -> list[Any]:
    """The vector of `measures_of`, cut into MEASURES."""
    vectors = len(MEASURES) - 1 - len(SCALAR)
    by_product = measures[: vectors * size].reshape(vectors, size)
    issued = measures[vectors * size : -len(SCALAR)].reshape(size, size)
    return [*by_product, issued, *measures[-len(SCALAR) :].tolist()]
