"""The paper's constants (30)-(33) and (46), and the bounds that follow from them."""

import math
from dataclasses import dataclass

import numpy as np

from safestock._engine import cached_property
from safestock.laws import Exponential, Gamma, HyperExponential, NegativeBinomial
from safestock.laws._internal import atoms, is_listable, solve_tilt
from safestock.serial._problem.network import Network
from safestock.serial._simulation.chernoff import refuse_heavy_tail
from safestock.serial._simulation.overshoot import log_overshoot


def _exp(x: float) -> float:
    return math.exp(x) if x < 709 else math.inf


def constants_of(network: Network, user: str) -> "Constants":
    refuse_heavy_tail(network, user)
    if network.conjugate_point is None:
        raise ValueError(
            f"{user!r} needs a conjugate point, and none was found: demand never exceeds the "
            f"least capacity {network.mean_capacities.min():g}, or cannot be tilted that far; "
            "use method='exact' or 'simulation'"
        )
    return Constants(network, network.conjugate_point)


@dataclass(frozen=True)
class Constants:
    network: Network
    tilt: float

    @property
    def capacity(self) -> float:
        return self.network.boundary.slope

    @cached_property
    def zetas(self) -> tuple[float, float]:
        excess = self.network.boundary.excess[1:]
        return float(excess.min()), float(excess.max())

    @cached_property
    def least_rise(self) -> float:
        return min([self.capacity, *(rise for rise, _ in self.network.boundary.steps)])

    @property
    def gaps_cover_capacity(self) -> bool:
        """Condition (20)."""
        return self.least_rise >= self.capacity * (1 - 1e-12)

    @cached_property
    def overshoot(self) -> tuple[float, float]:
        """C- and C+, from a search over r and the limit of large r."""
        demand, start = self.network.demand, self.least_rise
        if isinstance(demand, Exponential):
            return (1 - self.tilt * demand.mean,) * 2
        if is_listable(demand, 1e-200):
            values = atoms(demand, 1e-200)[0]
            needs = np.sort(np.concatenate([values, values - self.network.slack, [start]]))
            needs = needs[needs >= start]
        else:
            needs = start + self.network.spread * np.append(0, np.geomspace(1e-4, 1e4, 4000))
        factors = np.exp(-log_overshoot(demand, self.tilt, needs))
        limits = [1.0]
        if isinstance(demand, Gamma | HyperExponential):
            limits = [1 - self.tilt / demand.tilt_limit]
        elif isinstance(demand, NegativeBinomial):
            just_below = (1 - (1 - demand.p) * math.exp(self.tilt)) / demand.p
            limits = [just_below, just_below * math.exp(-self.tilt)]
        return float(min(factors.min(), *limits)), float(min(max(factors.max(), *limits), 1))

    def bounds(self, kind: str) -> tuple[float, float]:
        """Lemma 3(i), and its integrals for the backlog and the unfilled fraction."""
        demand, level, tilt = self.network.demand, float(self.network.levels[0]), self.tilt
        low = self.overshoot[0] * _exp(-tilt * (level + self.zetas[1]))
        high = self.overshoot[1] * _exp(-tilt * (level + self.zetas[0]))
        if kind == "stockout":
            return min(low, 1), min(high, 1)
        if kind == "backlog":
            return low / tilt, high / tilt
        # The integral of P(D > v) exp(g v) from 0 to the level.
        tail = demand.sf(level)
        weight = _exp(tilt * self.capacity) * demand.tilt(tilt).cdf(level) - 1
        weight = max(weight + (_exp(tilt * level + math.log(tail)) if tail else 0), 0) / tilt
        low, high = (demand.loss(level) + (weight * x if weight and x else 0) for x in (low, high))
        return min(low / demand.mean, 1), min(high / demand.mean, 1)

    def error_bound(self, kind: str) -> float:
        """Theorems 1, 2 and 4."""
        (low, high), (least, most), tilt = self.zetas, self.overshoot, self.tilt
        if kind != "unfilled":
            factor = math.sqrt(most if kind == "stockout" else 2 * most)
            return factor * _exp(tilt * (high - low)) / least if least else math.inf
        if most >= 1 or not self.gaps_cover_capacity:
            return math.inf
        factor = math.sqrt(2 * most * (_exp(2 * tilt * self.capacity) + 1))
        return factor * _exp(tilt * (high - min(low, 0))) / (1 - most)

    def regenerative_error_bound(self, kind: str) -> float:
        """Theorems 3 and 5."""
        if not regenerates_at_top(self.network):
            return math.inf
        demand, tilt, (least, most) = self.network.demand, self.tilt, self.overshoot
        drift, tilted = demand.mean - self.capacity, demand.tilt(tilt)
        half_way = solve_tilt(
            demand,
            lambda t: (demand.cumulant(t) / t if t else demand.mean) - self.capacity - drift / 2,
            tilt / 2,
        )
        assert half_way is not None
        # An upper sum for the fifth moment of the tilted increment's positive part.
        rises = np.append(0, math.sqrt(tilted.variance) * np.geomspace(1e-3, 1e4, 8000))
        fifth = float(np.diff(rises**5) @ tilted.sf(self.capacity + rises[:-1]))
        lorden = 48 / 5 * fifth / (tilted.mean - self.capacity)
        b = (
            32
            / drift**2
            * (8 * (max(self.zetas[1], 0) - drift / 2) ** 4 + lorden + 24 / half_way**4)
        )
        bound = tilt * math.sqrt(b) * _exp(tilt * self.zetas[1])
        if kind == "backlog":
            return bound / least if least else math.inf
        return bound * _exp(tilt * self.capacity) / (1 - most) if most < 1 else math.inf


def regenerates_at_top(network: Network) -> bool:
    """Conditions (19)-(20), with ties allowed: no shortfall exceeds the last stage's."""
    capacity = network.capacities[-1]
    return bool(
        network.is_line
        and not (network.is_random or any(network.lead_times))
        and capacity <= network.capacities.min()
        and np.all(network.gaps[1:] >= capacity * (1 - 1e-12))
    )
