"""The best S, and its cost, as a function of the gap S - s."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from safestock._common import Target
from safestock._engine import FloatArray, check_interrupt
from safestock.reorder._exact.deficit import Deficit, cubic
from safestock.reorder._problem.case import Setting
from safestock.reorder._problem.measures import ON_HAND, OPENING_STOCK, STOCKOUT

# Service this close to the target meets it: it is a few times the transform's noise, 1e-12.
TIE = 4e-12


@dataclass(frozen=True)
class Point:
    """The best level for one gap. Costs leave out the purchase of the mean demand.

    `relaxed` is the cost if S could lie between two points of a lattice: a lower bound that is
    smooth in the gap. `slope` is the derivative of the target's measure in S, and `price` that of
    the cost.
    """

    gap: float
    level: float
    cost: float
    relaxed: float
    setup: float
    binding: bool
    slope: float
    price: float
    on_lattice: bool


def best_level(deficit: Deficit, gap: float, target: Target | None) -> Point | None:
    """Return the cheapest S that meets the target, or None if it may lie beyond the nodes."""
    setting, step = deficit.setting, deficit.step
    rows = deficit.at_nodes()
    cost = setting.weights("cost")[1] @ rows
    first, root, slope = 0, 0.0, 0.0
    if target:
        constant, weights = setting.weights(target.measure)
        excess = constant + weights @ rows - target.value
        if excess[-4] < -TIE:
            return None
        first = int(np.argmax(excess >= -TIE))
        root, slope = _crossing(excess, first, smooth=not deficit.on_lattice)
    best = first + int(np.argmin(cost[first:]))
    setup = setting.costs.setup * deficit.order_rate
    if best > len(cost) - 4 or not _reaches_far_enough(setting, rows, cost[best] - setup):
        return None

    if deficit.on_lattice:
        place, value = float(best), float(cost[best])
        between = cost[first] + (first - root) * (cost[max(first - 1, 0)] - cost[first])
        relaxed = min(value, float(between))
    else:
        places = [float(best), root] if target else [float(best)]
        if best and (bend := cost[best - 1] - 2 * cost[best] + cost[best + 1]) > 0:
            vertex = best + (cost[best - 1] - cost[best + 1]) / (2 * bend)
            places[0] = max(vertex, root, best - 1)
        value, place = min((float(cubic(cost, place)), place) for place in places)
        relaxed = value
    binding = target is not None and place <= first
    price = float(cost[first + 1] - cost[first])
    return Point(
        gap,
        place * step,
        value,
        relaxed,
        setup,
        binding,
        slope / step,
        price / step,
        deficit.on_lattice,
    )


def _crossing(excess: FloatArray, first: int, smooth: bool) -> tuple[float, float]:
    """Return where `excess` reaches 0 on the way to node `first`, and its slope there."""
    if first == 0:
        return 0.0, float(excess[1] - excess[0])
    slope = float(excess[first] - excess[first - 1])
    root = first - max(float(excess[first]), 0.0) / slope
    if smooth:
        around = cubic(excess, root + np.array([-0.01, 0.0, 0.01]))
        if (local := (around[2] - around[0]) / 0.02) > slope / 2:
            root, slope = min(max(root - around[1] / local, first - 1), first), local
    return float(root), float(slope)


def _reaches_far_enough(setting: Setting, rows: FloatArray, best: float) -> bool:
    """Tell whether a cost that need not be convex can only be higher beyond the last node."""
    costs = setting.costs
    if costs.convex or rows[STOCKOUT, -1] < 1e-8:
        return True
    if costs.curve is not None:
        return bool(rows[STOCKOUT, -1] < 1e-3 and _is_wide(rows))
    return bool(costs.holding * rows[OPENING_STOCK if costs.at_start else ON_HAND, -1] >= best)


def _is_wide(rows: FloatArray) -> bool:
    """A heavy tail never dies out, so settle for nodes that reach far beyond the usual stock."""
    return bool(rows[STOCKOUT, rows.shape[1] // 32] < 0.5)


class Profile:
    """Calls `source(gap, top)` with a `top` that it keeps a little above the best level."""

    def __init__(
        self,
        setting: Setting,
        target: Target | None,
        source: Callable[[float, float], Deficit],
        top: float = 0.0,
    ) -> None:
        self.setting, self.target, self.source = setting, target, source
        self.top = top or setting.cover
        self._latest: Point | None = None

    def __call__(self, gap: float) -> Point:
        setting, latest = self.setting, self._latest
        if gap + (latest.level - latest.gap if latest else 0.0) > self.top or gap > self.top:
            self.top = 1.3 * (gap + (max(latest.level - latest.gap, 0.0) if latest else self.top))
        may_shrink = setting.costs.convex
        # So many doublings span 1e30, beyond any level that could be meant.
        for _ in range(100):
            check_interrupt()
            deficit = self.source(gap, self.top)
            point = best_level(deficit, gap, self.target)
            if point is None:
                self.top, may_shrink = 2 * self.top, False
                continue
            needed = max(point.level, gap, self.top / 100)
            if not may_shrink or point.on_lattice or 6 * needed > self.top:
                break
            self.top = 2 * needed
            may_shrink = self.top > 1e-9 * setting.demand.mean
        if point is None or not math.isfinite(point.cost):
            raise ValueError(
                "no order-up-to level is best: the cost keeps falling as stock rises; "
                "give a holding_cost that grows with the stock"
            )
        self._latest = point
        return point
