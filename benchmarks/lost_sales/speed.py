"""Simulated periods against the Numba loops, in CPU time, for each instruction set."""

import time
from functools import partial

import numpy as np

from benchmarks import baselines
from benchmarks.harness.table import Table
from benchmarks.harness.timing import INSTRUCTION_SETS, best_times, machine, on_each_set
from safestock import Exponential, LostSalesSystem

PERIODS = 1 << 23
MEAN, CAP, HOLDING, LOST_SALE, OUTDATING = 5.0, 8.0, 1.0, 9.0, 3.0
# Lead times and shelf lives.
SHOPS = [(1, None), (4, None), (10, None), (1, 3), (2, 5), (2, 10)]


def both_ways(lead, life):
    level, rng = MEAN * (lead + 2), np.random.default_rng(0)
    system = LostSalesSystem(
        Exponential(MEAN),
        lead_time=lead,
        shelf_life=life,
        order_up_to=level,
        max_order=CAP,
        holding_cost=HOLDING,
        lost_sale_cost=LOST_SALE,
        outdating_cost=OUTDATING,
    )
    numbers = level, CAP, HOLDING, LOST_SALE
    if life:
        loop = partial(baselines.shelf_life, rng, MEAN, lead, life, *numbers, OUTDATING, PERIODS)
    else:
        loop = partial(baselines.lost_sales, rng, MEAN, lead, *numbers, PERIODS)
    return partial(system.evaluate, method="simulation", n=PERIODS, rng=0), loop


def main() -> None:
    print(machine())
    ratios = [(f"x Numba, {name}", ".1f") for name in INSTRUCTION_SETS]
    table = Table(("lead time", "d"), ("shelf life", "d"), ("ns a period", ".2f"), *ratios)
    for lead, life in SHOPS:
        ours, loop = both_ways(lead, life)
        times = best_times(on_each_set(ours=ours) | {"numba": loop}, clock=time.process_time)
        each = [times["ours", name] for name in INSTRUCTION_SETS]
        table.row(lead, life, 1e9 * each[-1] / PERIODS, *(times["numba"] / x for x in each))
