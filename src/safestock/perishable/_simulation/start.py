"""Where lanes start, and how long they need to forget it.

A balanced shelf with r items per life wanders for about r / 10 lives before it forgets its stock,
so no fixed warm-up would do. Lanes start from the law that each shelf would have if overflow were
Poisson. That is exact for a shelf that takes none; the others are given time by their own rates,
which a short run can tell where the bounds on overflow are too wide.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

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
# A shelf with this surplus per life, over the dispersion of its flows, is empty e^-30 of the time.
_NEVER_EMPTY = 30


def _reaching(
    network: Network,
    empty: Callable[[float, float], float],
    together: Callable[[Iterable[float]], float],
) -> list[float]:
    """Demand per life at each shelf, by rules for one shelf and for several being empty."""
    supply, life = (network.supply * network.shelf_life).tolist(), network.shelf_life.tolist()
    routes, chances = network.routes, [0.0] * len(life)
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


def _relaxation(supply: float, demand: float, variance: float) -> float:
    """In lives: the age drifts across the shelf or diffuses across it, whichever is sooner.

    A drift that is strong beside the variance holds it at the end where it starts.
    """
    if supply <= NEGLIGIBLE:
        return 0.0
    drift, diffusion = abs(1 - demand / supply), math.pi**2 * demand / supply**2
    crossing, pull = 1 + 1 / (drift + diffusion), (supply - demand) ** 2 / (2 * variance)
    return 1 / max(1 / crossing, pull)


def _first_choices(network: Network) -> FloatArray:
    """Demand per life that tries each shelf before any other that is ever stocked."""
    demand = np.zeros(len(network))
    for route, rate in zip(network.routes, network.demand.tolist(), strict=True):
        demand[list(route[:1])] += rate
    return demand * network.shelf_life


def _variances(
    network: Network, shelves: list[UnitShelf], routes: Iterable[tuple[int, ...]]
) -> FloatArray:
    """Of each shelf's supply less its demand, per life. Overflow is no more erratic than the shelf
    that it comes from, nor than its own bursts."""
    own = np.array([shelf.supply + shelf.demand for shelf in shelves])
    in_bursts = np.array([2 * shelf.demand * shelf.empty * (1 + shelf.on_scv) for shelf in shelves])
    feeds = np.zeros((len(network), len(network)))
    for route in routes:
        for rank in range(1, len(route)):
            feeds[route[rank], route[:rank]] = 1
    life = network.shelf_life
    return np.asarray(own + life * (feeds @ (np.minimum(own, in_bursts) / life)))


class Reaching(NamedTuple):
    """Demand per life at each shelf."""

    likely: FloatArray
    least: FloatArray
    most: FloatArray

    @classmethod
    def bounded(cls, network: Network) -> "Reaching":
        least, most = _reaching(network, _deficit, math.prod), _reaching(network, _empty, min)
        return cls(np.array(likely_demand(network)), np.array(least), np.maximum(least, most))

    def seen(self, rate: FloatArray, reach: FloatArray) -> "Reaching":
        """After a run from this start. Its mistake may have shifted the others by as much again."""
        reach = reach + abs(rate - self.likely)
        return Reaching(*np.clip([rate, rate - reach, rate + reach], self.least, self.most))


class Start:
    def __init__(self, network: Network, reaching: Reaching) -> None:
        self.life = life = network.shelf_life
        self.supply, self.reaching = np.maximum(network.supply * life, NEGLIGIBLE), reaching
        supply = self.supply.tolist()
        shelves = list(map(UnitShelf, supply, reaching.likely.tolist()))
        self.surplus = self.supply - reaching.likely
        self.empty = np.array([shelf.empty for shelf in shelves])
        expiries = np.array([shelf.outdating for shelf in shelves]) / life
        self.event_rate = float(network.demand.sum() + expiries.sum())

        # Overflow is known only roughly, so assume the value in its range nearest to balance.
        worst = np.clip(supply, reaching.least, reaching.most).tolist()
        busiest = list(map(UnitShelf, supply, reaching.most.tolist()))
        variances, flows = _variances(network, busiest, network.routes), self.supply + reaching.most
        self._full = (self.supply - reaching.most > _NEVER_EMPTY * variances / flows).tolist()
        if any(self._full):
            variances = _variances(network, busiest, map(self.reached, network.routes))
        self.relaxation = life * list(map(_relaxation, supply, worst, variances.tolist()))
        self.burst = np.array([1 + shelf.on_scv for shelf in map(UnitShelf, supply, worst)])
        """Roughly how many shortages, or expiries, come together on each shelf."""
        self.dispersion = np.maximum(variances / flows, 1)
        """How many times as erratic as Poisson streams each shelf's flows are."""
        # The start is wrong only through overflow, and by no more than its items per life.
        overflow = np.clip(reaching.most - _first_choices(network), 1e-300, 1)
        relaxations = np.maximum(RELAXATIONS + np.log(overflow), 0)
        self.settling = relaxations * self.relaxation
        """The time that each shelf needs to forget its start."""

    def warm_up(self, without: Sequence[int] = ()) -> int:
        """In events per lane, for all shelves but those given."""
        longest = max((t for i, t in enumerate(self.settling) if i not in without), default=0.0)
        return _MIN_WARM_UP + math.ceil(longest * self.event_rate)

    def reached(self, shelves: tuple[int, ...]) -> tuple[int, ...]:
        """Of a list, those up to the first that is as good as never empty."""
        return next((shelves[: k + 1] for k, i in enumerate(shelves) if self._full[i]), shelves)

    def wary(self) -> Reaching:
        """The demand for a start with too little stock rather than too much."""
        surplus = self.supply - self.reaching.most
        return self.reaching._replace(
            likely=self.supply - np.minimum(surplus, surplus / self.dispersion)
        )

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
