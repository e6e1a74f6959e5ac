"""What `optimize` minimises, and under which constraints."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from safestock._common.targets import one_target
from safestock._engine import FloatArray, checks
from safestock.perishable._problem.arguments import as_dict, index_of, is_list, per_product
from safestock.perishable._problem.measures import SERVICE, share, weights_of
from safestock.perishable._problem.network import MAX_PER_LIFE, Costs, Network


class OutOfReachError(ValueError):
    """No supply within the bounds meets the targets."""


class Point(NamedTuple):
    """The logarithm of the cost, then the constraints, each met at or below 0."""

    values: FloatArray
    scales: FloatArray
    """The derivative of each in its own row of `Goal.weights`."""


@dataclass(frozen=True, eq=False)
class Goal:
    network: Network
    """With the costs to minimise."""
    service: str
    """The measure that has targets."""
    unfilled: FloatArray
    """The share of each product's demand that may count against it; 1 for no constraint."""
    low: FloatArray
    high: FloatArray

    @property
    def unit(self) -> FloatArray:
        """A change of supply that matters: the standard deviation of a life's demand."""
        life = self.network.shelf_life
        return np.sqrt(1 + self.network.demand * life) / life

    @property
    def shortage(self) -> str:
        """The basic measure that the targets limit."""
        return SERVICE[self.service]

    @property
    def costs(self) -> Costs:
        assert self.network.costs is not None
        return self.network.costs

    def part(self, group: list[int]) -> "Goal":
        network = self.network.part(group)
        return Goal(network, self.service, self.unfilled[group], self.low[group], self.high[group])

    def weights(self) -> FloatArray:
        """On the basic measures: the cost, then each loss as a share of what is allowed."""
        allowed = (self.unfilled * self.network.demand)[:, None]
        losses = share(weights_of(self.network, self.shortage), allowed)[self.unfilled < 1]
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


def allowed_shares(network: Network, service: str, given: Any) -> FloatArray:
    unfilled = np.ones(len(network))
    if is_list(given):
        given = dict(
            zip(network.names, per_product(service, given, network.names).tolist(), strict=True)
        )
    if hasattr(given, "items"):
        if not (targets := as_dict(service, given, "")):
            raise ValueError(f"{service} names no product; name at least one, or leave it out")
        for name, target in targets.items():
            index = index_of(service, name, network.names)
            unfilled[index] -= checks.probability(f"{service}[{name!r}]", target)
    elif given is not None:
        unfilled -= checks.probability(service, given)
    return np.where(network.demand > 0, unfilled, 1.0)


def binding(network: Network, service: str, unfilled: FloatArray) -> FloatArray:
    """`unfilled`, with 1 for each target that another implies.

    A demand is lost when all shelves on its list are empty, so a longer list is lost no more often.
    That spares a simulation from showing it for a product that is seldom asked for.
    """
    kept, lists = unfilled.copy(), list(map(set, network.lists))
    for i in np.argsort(network.demand).tolist() if service == "fill_rate" else ():
        if any(j != i and row <= lists[i] and kept[j] <= kept[i] for j, row in enumerate(lists)):
            kept[i] = 1
    return kept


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
        if low[i] > min(high[i], MAX_PER_LIFE / network.shelf_life[i]):
            raise ValueError(
                f"{argument} must be (least, most), the least within {MAX_PER_LIFE:,.0f} items "
                f"per shelf life; got {pair!r}"
            )
    return low, high


def goal_for(network: Network, fill_rate: object, in_stock: object, bounds: object) -> Goal:
    service, target = one_target(fill_rate, in_stock) or ("fill_rate", None)
    size, costs = len(network), network.costs
    unfilled, (low, high) = allowed_shares(network, service, target), _bounds(network, bounds)
    if target is None and not (costs and costs.lost_sale.any()):
        raise ValueError(
            "with neither a lost_sale_cost nor a fill_rate or in_stock_probability target, the "
            "cheapest supply is none; give one of them"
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
    ample = np.minimum(2 * network.demand.sum() + 800 / life, MAX_PER_LIFE / life)
    priced = Network(network.names, network.supply, network.demand, life, network.lists, costs)
    return Goal(priced, service, unfilled, low, np.clip(ample, low, high))


def out_of_reach(goal: Goal, short: FloatArray) -> None:
    """Raise if `short`, the shortages at the greatest supply, still miss a target."""
    unfilled = share(short, goal.network.demand)
    if (missed := (unfilled > goal.unfilled) & (goal.unfilled < 1)).any():
        i = int(missed.argmax())
        what = "a fill rate" if goal.service == "fill_rate" else "an in-stock probability"
        raise OutOfReachError(
            f"the most supply that bounds allow gives {goal.network.names[i]!r} {what} of "
            f"{1 - unfilled[i]:.6g}, below its target of {1 - goal.unfilled[i]:.6g}; "
            f"raise the bounds or lower {goal.service}"
        )
