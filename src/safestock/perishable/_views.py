"""One shelf of a system, seen as the paper's approximations see it."""

import math

import numpy as np

from safestock.perishable._backup import Backup
from safestock.perishable._exact import Exact
from safestock.perishable._fluid import Fluid
from safestock.perishable._markovian import MarkovianShelf
from safestock.perishable._network import Network, TangledError
from safestock.perishable._results import Diagnostics
from safestock.perishable._shelf import Shelf
from safestock.perishable._solver import Solver


def diagnostics(network: Network) -> Diagnostics:
    try:
        shelves = network.shelves()
    except TangledError as tangle:
        raise ValueError(
            f"diagnostics are for single shelves and one-way pairs, but {tangle}; "
            "only method='simulation' applies to this system"
        ) from None
    eta, scv = np.zeros((2, len(network)))
    for i, one in enumerate(shelves):
        if isinstance(one, Backup):
            eta[i] = one.overflow * one.feeder.empty / one.demand if one.demand else math.inf
            scv[i] = one.feeder.on_scv
    return Diagnostics(network.names, eta, scv)


def shelf(network: Network, index: int, solver: Solver) -> Shelf | MarkovianShelf:
    one, life = solver._shelves(network)[index], float(network.shelf_life[index])
    if isinstance(one, Backup) and isinstance(solver, Exact):
        raise ValueError(
            f"{network.names[index]!r} takes overflow, which no Markovian process gives exactly; "
            "use method='three_moment', 'exponential' or 'poisson', or call age_distribution"
        )
    model, supply = solver._solve(one).model, float(network.supply[index])
    if isinstance(model, Fluid):
        demand = model.no_demand / life, model.demand / life
        return MarkovianShelf(supply=supply, demand=demand, shelf_life=life)
    return Shelf(supply=supply, demand=model.demand / life, shelf_life=life)
