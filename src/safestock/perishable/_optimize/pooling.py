"""Plans to start a simulated search from, by closed forms that leave overflow out."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from safestock._engine import FloatArray, check_interrupt
from safestock.perishable._optimize.goal import Goal
from safestock.perishable._problem.measures import share
from safestock.perishable._problem.unit_shelf import UnitShelf, supply_for

# A shelf's cost may have two valleys, so it is read on a grid, which is then narrowed twice.
_POINTS, _GRIDS = 25, 3


class _Pooling:
    """Each demand goes to the first shelf on its list that is kept, and no further."""

    def __init__(self, goal: Goal) -> None:
        self.goal, self.shelf = goal, cache(self._shelf)

    def _shelf(self, i: int, served: tuple[int, ...]) -> tuple[float, float]:
        """The least cost of a shelf that serves these products, and its supply."""
        goal, costs, products = self.goal, self.goal.costs, list(served)
        life, asked = float(goal.network.shelf_life[i]), goal.network.demand[products]
        demand, at_stake = float(asked.sum()) * life, float(asked @ costs.lost_sale[products])
        counted = products if goal.service == "fill_rate" else [i]
        allowed, most = goal.unfilled[counted].min(initial=1.0), goal.high[i] * life
        least = supply_for(allowed, demand, goal.low[i] * life, most)

        def cost(supply: float) -> float:
            shelf = UnitShelf(supply, demand)
            flows = costs.unit[i] * supply + costs.outdating[i] * shelf.outdating
            return float(flows / life + costs.holding[i] * shelf.stock + at_stake * shelf.empty)

        # Even in the surplus near balance, and in its logarithm further off.
        ends = math.asinh(least - demand), math.asinh(most - demand)
        for _ in range(_GRIDS):
            grid = np.linspace(*ends, _POINTS)
            supplies = np.clip(demand + np.sinh(grid), least, most)
            supplies[0] = least if grid[0] == math.asinh(least - demand) else supplies[0]
            best = int(np.argmin([cost(supply) for supply in supplies.tolist()]))
            ends = grid[max(best - 1, 0)], grid[min(best + 1, _POINTS - 1)]
        missed = least == most and UnitShelf(most, demand).empty > allowed
        return math.inf if missed else cost(supplies[best]), supplies[best] / life

    def plan(self, kept: frozenset[int]) -> tuple[float, FloatArray]:
        network, supply, total = self.goal.network, np.zeros(len(self.goal.network)), 0.0
        served: dict[int, tuple[int, ...]] = dict.fromkeys(sorted(kept), ())
        for product, shelves in enumerate(network.lists):
            if network.demand[product]:
                if (first := next((i for i in shelves if i in kept), None)) is None:
                    return math.inf, supply
                served[first] += (product,)
        for i, products in served.items():
            cost, supply[i] = self.shelf(i, products)
            total += cost
        return total, supply

    def cheapest(self, kept: frozenset[int]) -> tuple[float, FloatArray]:
        """Give up or take back one shelf at a time, while that helps."""
        goal, best = self.goal, self.plan(kept)
        optional = np.flatnonzero(~_needed(goal)).tolist()
        while optional:
            check_interrupt()
            others = [kept ^ {i} for i in optional]
            other = min(others, key=lambda shelves: self.plan(shelves)[0])
            if not self.plan(other)[0] < best[0]:
                break
            kept, best = other, self.plan(other)
        return best


def _needed(goal: Goal) -> NDArray[np.bool_]:
    """The shelves that may not be left to their substitutes."""
    return (goal.low > 0) | ((goal.unfilled < 1) & (goal.service == "in_stock_probability"))


def _to_last_substitutes(goal: Goal) -> FloatArray:
    """As much as the bounds allow, which may be a part of a product's demand."""
    network = goal.network
    last = np.array([row[-1] for row in network.lists])
    movable = network.demand * (last != np.arange(len(network))) * ~_needed(goal)
    offered = np.bincount(last, movable, len(network)).astype(np.float64)
    moved = movable * np.clip(share(goal.high - network.demand + movable, offered), 0, 1)[last]
    pooled = network.demand - moved + np.bincount(last, moved, len(network))
    return np.asarray(pooled + np.sqrt(pooled / network.shelf_life) / 2)


def starting_plans(goal: Goal) -> list[FloatArray]:
    """The likeliest first: the cheapest choice of shelves, then all, then one that fills bounds."""
    pooling, network = _Pooling(goal), goal.network
    every = frozenset(range(len(network)))
    needed: list[int] = np.flatnonzero(_needed(goal)).tolist()
    fewest = frozenset([*needed, *(row[-1] for row in network.lists)])
    chosen = min(pooling.cheapest(every), pooling.cheapest(fewest), key=lambda plan: plan[0])
    plans = [chosen[1], pooling.plan(every)[1]]
    if any(goal.high < network.demand.sum()):
        plans.append(np.clip(_to_last_substitutes(goal), goal.low, goal.high))
    return [np.array(plan) for plan in dict.fromkeys(map(tuple, plans))]
