"""What `optimize` minimises, and under which constraints."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from safestock._engine import Estimate, FloatArray, checks, warn
from safestock.perishable._gradient import weights_of
from safestock.perishable._inputs import as_dict, index_of
from safestock.perishable._measures import share
from safestock.perishable._network import MOST_PER_LIFE, Costs, Network


class Point(NamedTuple):
    """The logarithm of the cost, then the constraints, each met at or below 0."""

    values: FloatArray
    scales: FloatArray
    """The derivative of each in its own row of `Goal.weights`."""


@dataclass(frozen=True, eq=False)
class Goal:
    network: Network
    """With the costs to minimise."""
    unfilled: FloatArray
    """The share of each product's demand that may be lost; 1 for no constraint."""
    low: FloatArray
    high: FloatArray

    @property
    def unit(self) -> FloatArray:
        """A change of supply that matters: the standard deviation of a life's demand."""
        life = self.network.shelf_life
        return np.sqrt(1 + self.network.demand * life) / life

    @property
    def costs(self) -> Costs:
        assert self.network.costs is not None
        return self.network.costs

    def part(self, group: list[int]) -> "Goal":
        return Goal(
            self.network.part(group), self.unfilled[group], self.low[group], self.high[group]
        )

    def weights(self) -> FloatArray:
        """On the basic measures: the cost, then each loss as a share of what is allowed."""
        allowed = (self.unfilled * self.network.demand)[:, None]
        losses = share(weights_of(self.network, "lost_rate"), allowed)[self.unfilled < 1]
        return np.vstack([weights_of(self.network, "cost"), losses])

    def supply_prices(self, floor: float) -> FloatArray:
        """Supply is never quite free, so that among equally good plans the smallest wins."""
        costs = self.costs
        return costs.unit + floor * (costs.outdating + costs.holding * self.network.shelf_life)

    def point(self, rows: FloatArray, supply: FloatArray, floor: float, slack: float) -> Point:
        """Logarithms make tiny losses nearly linear in supply; `slack` keeps them finite."""
        levels = np.maximum(rows, 0) + slack
        levels[0] = max(rows[0] + self.supply_prices(floor) @ supply, 1e-200)
        values = np.log(levels)
        values[1:] -= np.log1p(slack)
        return Point(values, 1 / levels)


def _targets(network: Network, fill_rate: Any) -> FloatArray:
    unfilled = np.ones(len(network))
    if hasattr(fill_rate, "items"):
        for name, target in fill_rate.items():
            index = index_of("fill_rate", name, network.names)
            unfilled[index] -= checks.probability(f"fill_rate[{name!r}]", target)
    elif fill_rate is not None:
        unfilled -= checks.probability("fill_rate", fill_rate)
    return np.where(network.demand > 0, unfilled, 1.0)


def _bounds(network: Network, bounds: object) -> tuple[FloatArray, FloatArray]:
    low, high = np.zeros(len(network)), np.full(len(network), np.inf)
    for name, pair in as_dict("bounds", {} if bounds is None else bounds, "{'O': (0, 30)}").items():
        i, argument = index_of("bounds", name, network.names), f"bounds[{name!r}]"
        if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
            raise TypeError(
                f"{argument} must be a pair (least, most) of supply rates, got {pair!r}"
            )
        low[i] = 0 if pair[0] is None else checks.non_negative(argument, pair[0])
        high[i] = np.inf if pair[1] is None else checks.real(argument, pair[1], infinite=True)
        if low[i] > min(high[i], MOST_PER_LIFE / network.shelf_life[i]):
            raise ValueError(
                f"{argument} must be (least, most), the least within {MOST_PER_LIFE:,.0f} items "
                f"per shelf life; got {pair!r}"
            )
    return low, high


def goal_for(network: Network, fill_rate: object, bounds: object) -> Goal:
    size, costs = len(network), network.costs
    unfilled, (low, high) = _targets(network, fill_rate), _bounds(network, bounds)
    if fill_rate is None and not (costs and costs.lost_sale.any()):
        raise ValueError(
            "with neither a lost_sale_cost nor a fill_rate target, the cheapest supply is none; "
            "give one of them"
        )
    if costs is None:
        costs = Costs(np.zeros(size), np.ones(size), np.zeros(size), np.zeros(size))
    free = (costs.holding + costs.outdating + costs.unit == 0) & np.isinf(high)
    if free.any():
        raise ValueError(
            f"supplying {network.names[int(free.argmax())]!r} costs nothing, so more is always "
            "better; give it an outdating_cost, holding_cost or unit_cost, or an upper bound"
        )
    # With 800 spare items per life the chance of a shortage underflows, so more cannot help.
    life = network.shelf_life
    ample = np.minimum(2 * network.demand.sum() + 800 / life, MOST_PER_LIFE / life)
    priced = Network(network.names, network.supply, network.demand, life, network.lists, costs)
    return Goal(priced, unfilled, low, np.clip(ample, low, high))


def warn_if_missed(goal: Goal, lost: Estimate[FloatArray]) -> None:
    missed = share(lost.low - lost.stderr, goal.network.demand) > goal.unfilled
    if missed.any():
        name = goal.network.names[int(missed.argmax())]
        warn(f"the plan found falls short of the fill rate of {name!r}; pass a larger n")


def out_of_reach(goal: Goal, lost: FloatArray) -> None:
    """Raise if `lost`, the losses at the greatest supply, still miss a target."""
    unfilled = share(lost, goal.network.demand)
    if (missed := (unfilled > goal.unfilled) & (goal.unfilled < 1)).any():
        i = int(missed.argmax())
        raise ValueError(
            f"the most supply that bounds allow gives {goal.network.names[i]!r} a fill rate of "
            f"{1 - unfilled[i]:.6g}, below its target of {1 - goal.unfilled[i]:.6g}; "
            "raise the bounds or lower fill_rate"
        )
