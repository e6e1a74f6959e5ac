"""The basic measures and their slopes if overflow were Poisson, as a guide for simulations."""

import numpy as np

from safestock._engine import FloatArray
from safestock.perishable._problem.network import Network
from safestock.perishable._problem.unit_shelf import UnitShelf
from safestock.perishable._simulation.start import likely_demand

# In items per life, of which it takes about one to change a shelf's law.
_STEP = 1e-3


def likely_measures(network: Network) -> FloatArray:
    """A row for each basic measure."""
    life = network.shelf_life
    shelves = list(map(UnitShelf, (network.supply * life).tolist(), likely_demand(network)))
    stock, outdating, empty = np.array([(s.stock, s.outdating, s.empty) for s in shelves]).T
    lost = np.array([empty[list(row)].prod() for row in network.lists])
    return np.array([stock, outdating / life, network.demand * empty, network.demand * lost])


def likely_slopes(network: Network) -> FloatArray:
    """As [measure, product, shelf]. Each is also the mean effect of one more item on that shelf."""
    here, steps = likely_measures(network), _STEP / network.shelf_life
    moved = (network.with_values("supply", network.supply + step) for step in np.diag(steps))
    return np.asarray(np.stack([likely_measures(each) - here for each in moved], axis=-1) / steps)
