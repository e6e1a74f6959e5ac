"""One sample path, period by period."""

import numpy as np

from safestock._engine import Options
from safestock.reorder._problem.case import Case
from safestock.reorder._results import Trace
from safestock.reorder._simulation.paths import Walker


def trace(case: Case, n: int, options: Options) -> Trace:
    paths = Walker.of(case).walk(options.seed(), 1, n)
    demand, ordered = paths.demand[0], paths.lead[0] >= 0
    opening = case.order_up_to - paths.deficit[0]
    stock, drawn = opening - demand, paths.drawn[0] + demand
    order, lead_time = drawn * ordered, paths.lead[0] * ordered
    arrival = np.minimum(np.arange(1, n + 1) + lead_time, n).astype(np.intp)

    costs = case.setting.costs
    charged = opening if costs.at_start else stock
    cost = costs.holding * np.maximum(charged, 0) + costs.shortage * np.maximum(-charged, 0)
    cost += costs.setup * ordered + costs.unit * order
    cost += costs.unit_short * (np.maximum(-stock, 0) - np.maximum(-opening, 0))
    if costs.curve:
        cost += costs.curve(charged)
    return Trace(
        received=np.bincount(arrival, order, n + 1)[:n].astype(np.float64),
        demand=demand,
        stock=stock,
        position=case.order_up_to - drawn,
        order=order,
        lead_time=np.abs(lead_time),
        cost=cost if costs.given else None,
    )
