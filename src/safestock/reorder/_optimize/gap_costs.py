"""The best S, and its cost, as a function of the gap S - s."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from safestock._common import Target
from safestock._engine import FloatArray, check_interrupt
from safestock.reorder._exact.solver import measure_row
from safestock.reorder._problem.case import Setting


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


def aim_of(setting: Setting, target: Target | None) -> FloatArray:
    """An `Aim` of levels.pxd."""
    cost, costs = measure_row(setting, "cost"), setting.costs
    service = measure_row(setting, target.measure) if target else [0.0] * len(cost)
    cost[0], service[0] = 0.0, service[0] - (target.value if target else 0)
    return np.array([*cost, *service, costs.holding, bool(target), costs.convex])


class Profile:
    """Calls `source(gap, top)` with a `top` that it keeps a little above the best level.

    The source returns None if that level may lie higher.
    """

    def __init__(
        self,
        setting: Setting,
        source: Callable[[float, float], Point | None],
        top: float = 0.0,
    ) -> None:
        self.setting, self.source = setting, source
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
            point = self.source(gap, self.top)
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
