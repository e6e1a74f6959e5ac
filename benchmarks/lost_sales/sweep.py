"""Random shops, and a plain simulation of their shelves."""

import math

import numba
import numpy as np

from benchmarks.harness.demands import log_uniform, random_demand, random_target
from benchmarks.harness.judge import BATCHES, Judge, Plain
from safestock import LostSalesSystem

_BATCH_PERIODS = 10_000
_COSTS = "holding_cost", "lost_sale_cost", "outdating_cost", "setup_cost"
_MEASURES = "on_hand", "lost_rate", "outdating_rate", "order_rate", "in_stock_probability"


@numba.njit
def _run(demands, lead, life, freshest_first, low, high, most):
    """`stock` is by age, oldest first. Goods that keep have a `life` of 0."""
    length, totals = len(demands) // BATCHES, np.zeros((BATCHES, 5))
    stock, due = np.zeros(max(life, 1)), np.zeros(len(demands) + lead)
    tie = 1e-9 * demands.mean()
    for period, demand in enumerate(demands):
        row = totals[period // length]
        position = stock.sum() + due[period : period + lead].sum()
        if position < low - tie:
            due[period + lead] = min(high - position, most)
            row[3] += 1
        stock[-1] += due[period]
        for i in range(len(stock)):
            age = -1 - i if freshest_first else i
            sold = min(stock[age], demand)
            stock[age], demand = stock[age] - sold, demand - sold
        row[1] += demand
        row[4] += demand <= tie
        if life:
            row[2] += stock[0]
            for age in range(life):
                stock[age] = stock[age + 1] if age + 1 < life else 0
        row[0] += stock.sum()
    return totals / length


def try_one(rng: np.random.Generator, judge: Judge) -> str:
    demand, lead = random_demand(rng), int(rng.choice([0, 1, 2, 4, 9]))
    life, issuing = int(rng.choice([0, 0, 3, 5, 14])), str(rng.choice(["fifo", "fifo", "lifo"]))
    holding, cycle = log_uniform(rng, 0.01, 2), rng.choice([0, 0, 2, 4])
    ratios = 1, log_uniform(rng, 4, 100), log_uniform(rng, 2, 30), cycle**2 * demand.mean / 2
    costs = holding * np.array(ratios)
    spare = rng.uniform(0, 2.5) * demand.sd * math.sqrt(lead + 1)
    low = demand.level((lead + 1) * demand.mean + spare)
    shop = LostSalesSystem(
        demand.law,
        lead_time=lead,
        shelf_life=life or None,
        issuing=issuing,
        reorder_point=low if cycle else None,
        order_up_to=low + demand.level(cycle * demand.mean),
        **dict(zip(_COSTS, costs, strict=True)),
    )
    target = random_target(rng)

    def plain(system: LostSalesSystem) -> Plain:
        def run(times: int) -> dict[str, np.ndarray]:
            demands, high = demand.draw(rng, times * BATCHES * _BATCH_PERIODS), system.order_up_to
            point = high if system.reorder_point is None else system.reorder_point
            policy = map(float, (point, high, system.max_order or math.inf))
            found = _run(demands, lead, life, issuing == "lifo", *policy)
            return dict(zip(_MEASURES, found.T, strict=True)) | {
                "cost": found[:, :4] @ costs,
                "fill_rate": 1 - found[:, 1] / demands.reshape(BATCHES, -1).mean(axis=1),
            }

        return run

    def is_hopeless() -> bool:
        """Whether the target is missed even with ten times the stock."""
        high = 10 * shop.order_up_to
        point = high - (shop.order_up_to - low) if cycle else None
        found = plain(shop.replace(order_up_to=high, reorder_point=point))(1)
        return bool(found[target[0]].mean() < target[1])

    judge.try_verbs(shop, target, plain, is_hopeless=is_hopeless, excuse="depend on the start")
    return f"{demand.label}, lead time {lead}, shelf life {life or None}, {issuing}"
