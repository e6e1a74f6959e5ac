"""What a period costs, and each measure as a weighted sum of a few basic quantities."""

import math
from dataclasses import dataclass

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

# Those whose weights are the same for every system.
PLAIN = {
    name: (constant, *(sign * (each == basic) for each in range(BASICS)))
    for name, constant, sign, basic in [
        ("stockout_probability", 0.0, 1, STOCKOUT),
        ("in_stock_probability", 1.0, -1, STOCKOUT),
        ("on_hand", 0.0, 1, ON_HAND),
        ("backlog", 0.0, 1, BACKLOG),
        ("order_rate", 0.0, 1, ORDERS),
    ]
}


@dataclass(frozen=True)
class Costs:
    """The linear rates, and in `curve` whatever is not linear."""

    holding: float = 0.0
    shortage: float = 0.0
    setup: float = 0.0
    unit: float = 0.0
    unit_short: float = 0.0
    curve: Curve | None = None
    shortage_curve: Curve | None = None  # the part of `curve` that long tails of demand reach
    at_start: bool = False
    given: bool = True

    @property
    def convex(self) -> bool:
        """Whether cost is sure to be convex in S when S - s is fixed."""
        return self.curve is None and self.unit_short == 0


def weights(measure: str, costs: Costs, mean_demand: float) -> tuple[float, ...]:
    """A constant and then a weight for each basic quantity, which together give `measure`."""
    if measure in PLAIN:
        return PLAIN[measure]
    if measure != "cost":
        unmet = (-1 if measure == "fill_rate" else 1) / mean_demand
        return measure == "fill_rate", 0, unmet, 0, -unmet, 0, 0, 0, 0
    stocks = [0.0, costs.unit_short, 0.0, -costs.unit_short]
    first = OPENING_STOCK if costs.at_start else ON_HAND
    stocks[first] += costs.holding
    stocks[first + 1] += costs.shortage
    return costs.unit * mean_demand, *stocks, 0, costs.setup, 1, costs.unit


def bounds_of(measure: str) -> tuple[float, float]:
    return (0.0, math.inf) if measure in ("cost", "on_hand", "backlog") else (0.0, 1.0)
