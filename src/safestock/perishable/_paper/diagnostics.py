"""One shelf of a system, seen as the paper's approximations see it."""

import math

import numpy as np

from safestock.perishable._exact.backup import Backup, shelves_of
from safestock.perishable._exact.fluid import Fluid
from safestock.perishable._exact.method import Exact
from safestock.perishable._exact.solver import LOOK_AT_TRACE, Solver
from safestock.perishable._paper.markovian_shelf import MarkovianShelf
from safestock.perishable._paper.shelf import Shelf
from safestock.perishable._problem.network import Network, TangledError
from safestock.perishable._problem.unit_shelf import UnitShelf
from safestock.perishable._results import Diagnostics


def diagnostics(network: Network) -> Diagnostics:
    try:
        shelves = shelves_of(network)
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
    one, life = solver._shelves(network, LOOK_AT_TRACE)[index], float(network.shelf_life[index])
    if isinstance(one, Backup) and isinstance(solver, Exact):
        raise ValueError(
            f"{network.names[index]!r} takes overflow, which no Markovian process gives exactly; "
            "use method='three_moment', 'exponential' or 'poisson', or call age_distribution"
        )
    model, supply = solver._solve(one).model, float(network.supply[index])
    if isinstance(model, Fluid):
        demand = model.no_demand / life, model.demand / life
        return MarkovianShelf(supply=supply, demand=demand, shelf_life=life)
    assert isinstance(model, UnitShelf)
    return Shelf(supply=supply, demand=model.demand / life, shelf_life=life)
