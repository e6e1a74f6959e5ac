"""What a period costs, and each measure as a weighted sum of a few basic quantities."""

import math
from dataclasses import dataclass

import numpy as np

from safestock._engine import FloatArray
from safestock.reorder._problem.cost_functions import Curve

# The basic quantities of a period, in the order in which the kernels sum them: stock and backlog
# after demand and before it, whether it ends short, whether it orders, its non-linear cost, and
# the rise of the inventory position (nil in the long run).
ON_HAND, BACKLOG, OPENING_STOCK, OPENING_BACKLOG, STOCKOUT, ORDERS, CURVE, RISE = range(8)
BASICS = 8

# Those that `evaluate` computes. The unfilled fraction follows from the fill rate.
EVALUATED = (
    "cost",
    "fill_rate",
    "stockout_probability",
    "in_stock_probability",
    "on_hand",
    "backlog",
    "order_rate",
)
MEASURES = (*EVALUATED, "unfilled_fraction")
SHARES = ("fill_rate", "unfilled_fraction", "stockout_probability", "in_stock_probability")


@dataclass(frozen=True)
class Costs:
    """The linear rates, and in `curve` whatever is not linear."""

    holding: float = 0.0
    shortage: float = 0.0
    setup: float = 0.0
    unit: float = 0.0
    unit_short: float = 0.0
    curve: Curve | None = None
    at_start: bool = False
    given: bool = True

    @property
    def convex(self) -> bool:
        """Whether cost is sure to be convex in S when S - s is fixed."""
        return self.curve is None and self.unit_short == 0


def weights(measure: str, costs: Costs, mean_demand: float) -> tuple[float, FloatArray]:
    """Return a constant and a weight for each basic quantity, which together give `measure`."""
    row = np.zeros(BASICS)
    unmet = np.zeros(BASICS)
    unmet[[BACKLOG, OPENING_BACKLOG]] = 1.0, -1.0
    if measure == "cost":
        charged = [OPENING_STOCK, OPENING_BACKLOG] if costs.at_start else [ON_HAND, BACKLOG]
        row[[*charged, ORDERS, CURVE, RISE]] = (
            costs.holding,
            costs.shortage,
            costs.setup,
            1.0,
            costs.unit,
        )
        return costs.unit * mean_demand, row + costs.unit_short * unmet
    if measure == "fill_rate":
        return 1.0, -unmet / mean_demand
    if measure == "unfilled_fraction":
        return 0.0, unmet / mean_demand
    if measure == "in_stock_probability":
        row[STOCKOUT] = -1.0
        return 1.0, row
    plain = {
        "stockout_probability": STOCKOUT,
        "on_hand": ON_HAND,
        "backlog": BACKLOG,
        "order_rate": ORDERS,
    }
    row[plain[measure]] = 1.0
    return 0.0, row


def bounds_of(measure: str) -> tuple[float, float]:
    return (0.0, math.inf) if measure in ("cost", "on_hand", "backlog") else (0.0, 1.0)
