"""Where lanes start, and how long they need to forget it.

A balanced shelf with r items per life wanders for about r / 10 lives before it forgets its stock,
so no fixed warm-up would do. Lanes start from the law that each shelf would have if overflow were
Poisson. That is exact for a shelf that takes none; the others are given time by their own rates.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np

from safestock._engine import FloatArray
from safestock._kernels import LANES
from safestock.perishable._problem.network import NEGLIGIBLE, Network
from safestock.perishable._problem.unit_shelf import UnitShelf

# Each carries overflow one shelf further, and red cells try eight. The warm-up mends the rest.
_MAX_SWEEPS = 8
# The start's error, a fraction of a standard deviation, shrinks by e in each: to under 1% of it.
RELAXATIONS = 5
# A margin on the estimate of relaxation that costs a block only some 10 microseconds.
_MIN_WARM_UP = 64


def _reaching(
    network: Network,
    empty: Callable[[float, float], float],
    together: Callable[[Iterable[float]], float],
) -> list[float]:
    """Demand per life at each shelf, by rules for one shelf and for several being empty."""
    supply, life = (network.supply * network.shelf_life).tolist(), network.shelf_life.tolist()
    routes, chances = network.routes(), [0.0] * len(life)
    for _ in range(_MAX_SWEEPS if max(map(len, routes)) > 1 else 1):
        reaching = [0.0] * len(life)
        for route, demand in zip(routes, network.demand.tolist(), strict=True):
            passing = 1.0
            for shelf in route:
                reaching[shelf] += demand * passing * life[shelf]
                passing = together((passing, chances[shelf]))
        chances, before = list(map(empty, supply, reaching)), chances
        if chances == before:
            break
    return reaching


def _empty(supply: float, demand: float) -> float:
    return UnitShelf(supply, demand).empty


def likely_demand(network: Network) -> list[float]:
    """Demand per life at each shelf, if overflow were Poisson."""
    return _reaching(network, _empty, math.prod)


def _deficit(supply: float, demand: float) -> float:
    return 1 - supply / demand if demand > supply else 0.0


def _relaxation(supply: float, demand: float) -> float:
    """In lives: the age drifts across the shelf or diffuses across it, whichever is sooner."""
    if supply <= NEGLIGIBLE:
        return 0.0
    drift, diffusion = abs(1 - demand / supply), math.pi**2 * demand / supply**2
    return 1 + 1 / (drift + diffusion)


class Start:
    def __init__(self, network: Network) -> None:
        self.life = life = network.shelf_life
        self.supply = np.maximum(network.supply * life, NEGLIGIBLE)
        supply, routes = self.supply.tolist(), network.routes()
        likely = likely_demand(network)
        shelves = list(map(UnitShelf, supply, likely))
        self.surplus = self.supply - likely
        self.empty = np.array([shelf.empty for shelf in shelves])
        expiries = np.array([shelf.outdating for shelf in shelves]) / life
        self.event_rate = float(network.demand.sum() + expiries.sum())

        # Overflow is known only roughly, so assume the value in its range nearest to balance.
        least, most = _reaching(network, _deficit, math.prod), _reaching(network, _empty, min)
        worst = np.clip(supply, least, np.maximum(least, most)).tolist()
        self.relaxation = life * list(map(_relaxation, supply, worst))
        self.burst = np.array([1 + shelf.on_scv for shelf in map(UnitShelf, supply, worst)])
        """Roughly how many shortages, or expiries, come together on each shelf."""
        fed = sorted({shelf for route in routes for shelf in route[1:]})
        settling = RELAXATIONS * float(self.relaxation[fed].max(initial=0.0))
        self.warm_up = _MIN_WARM_UP + math.ceil(settling * self.event_rate)
        """In events per lane."""

    def draw(self, generator: np.random.Generator) -> FloatArray:
        """Each lane's ages, negative on an empty shelf."""
        chance, place = generator.random((2, len(self.life), LANES))
        surplus = self.surplus[:, None]
        steepness = np.maximum(abs(surplus), 1e-9)
        from_peak = -np.log1p(place * np.expm1(-steepness)) / steepness
        stocked = np.where(surplus > 0, 1 - from_peak, from_peak)
        wait = np.log1p(-place) / self.supply[:, None]
        return np.asarray(
            np.where(chance < self.empty[:, None], wait, stocked) * self.life[:, None]
        )
