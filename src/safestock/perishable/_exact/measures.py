"""The measures that follow from each shelf's long-run law."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from safestock._engine import FloatArray
from safestock.perishable._exact.backup import ShelfLaw
from safestock.perishable._problem.measures import MEASURES, SCALAR, cost_weights
from safestock.perishable._problem.network import Network


def measures_of(network: Network, laws: Sequence[ShelfLaw]) -> FloatArray:
    """All of MEASURES in one vector. Demand is Poisson, so it sees the shelves' long-run laws.

    Plain floats, because for a pair of shelves NumPy's overhead would rival the solver.
    """
    size, demands, lives = len(network), network.demand.tolist(), network.shelf_life.tolist()
    issued, issues, ages = [0.0] * size**2, [0.0] * size, [0.0] * size
    lost, unfilled, fill_rate = [], [], []
    for i, (route, demand) in enumerate(zip(network.routes(), demands, strict=True)):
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
        lost.append(demand * unmet)
        unfilled.append(unmet)
        fill_rate.append(1 - unmet if unmet < 0.5 else met)
    in_stock = [
        (1 - law.empty if law.empty < 0.5 else law.stocked) if demand else 1.0
        for law, demand in zip(laws, demands, strict=True)
    ]
    supply = (network.supply * network.shelf_life).tolist()
    basic = [law.stocked + rate * law.age for law, rate in zip(laws, supply, strict=True)]
    basic += [law.outdating / life for law, life in zip(laws, lives, strict=True)]
    basic += [law.empty * demand for law, demand in zip(laws, demands, strict=True)] + lost
    mean_ages = [age / count if count > 0 else 0.0 for age, count in zip(ages, issues, strict=True)]
    cost = 0.0
    if network.costs:
        cost = cost_weights(network).ravel() @ basic + network.costs.unit @ network.supply
    return np.array(
        [*basic, *fill_rate, *in_stock, *unfilled, *mean_ages, *issued, sum(lost), cost]
    )


def split(measures: FloatArray, size: int) -> list[Any]:
    """The vector of `measures_of`, cut into MEASURES."""
    vectors = len(MEASURES) - 1 - len(SCALAR)
    by_product = measures[: vectors * size].reshape(vectors, size)
    issued = measures[vectors * size : -len(SCALAR)].reshape(size, size)
    return [*by_product, issued, *measures[-len(SCALAR) :].tolist()]
