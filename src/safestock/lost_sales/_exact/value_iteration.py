"""Relative value iteration over a box of states, with demand on a grid."""

import math
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np
import scipy

from safestock._engine import FloatArray, Options, ProgressReport, check_interrupt
from safestock._engine.budget import WORK_PER_SECOND
from safestock._engine.workers import Crew, parallelism
from safestock._kernels import lost_sales as kernels
from safestock.laws import Law
from safestock.lost_sales._exact.method import demand_tables
from safestock.lost_sales._problem.shop import Shop
from safestock.lost_sales._problem.table import Box, OrderTable

# The kernel reads the widest vector's worth past both ends of a row.
_PAD = 8
# What is kept of the old values, since a chain may be periodic. More damps more, and is slower.
_KEPT, _KEPT_LATER, _EARLY_CYCLES = 0.1, 0.3, 200
# Most problems take 20 to 100 cycles.
USUAL_CYCLES = 60
_MAX_SECONDS = 1200.0
# A call of the kernel, with the Python around it.
_CALL_SECONDS = 3e-5
# Sharing a shorter sweep among threads costs more than it saves.
_SHARED_SECONDS = 2e-3


class Solution(NamedTuple):
    table: OrderTable
    low: float  # the least cost within the box, and that of the table, lie between these
    high: float


def cycle_seconds(shop: Shop, box: Box) -> float:
    """Roughly what one sweep through the days takes."""
    each = 1 + (box.top * (box.top / 8 if shop.mixed else 0.5) if shop.freshest else box.life / 2)
    work = 2 * box.size * (box.most // box.pack + 1) * each
    return shop.days * (work / WORK_PER_SECOND + _CALL_SECONDS)


def bytes_needed(shop: Shop, box: Box) -> float:
    tables = 8 * (box.top + 1) ** 2 * (shop.days * 3 + 6) if shop.life else 0
    rows = 16 * (box.most + 1) * (box.top + 1) if box.life or box.lead else 0
    return box.size * (16 + 8 * (shop.days > 1) + 2 * shop.days) + tables + rows


def solve(
    shop: Shop, box: Box, step: float, limit: FloatArray, rtol: float, options: Options
) -> Solution:
    """Sweep until the least and the greatest rise of a state's value agree to `rtol`."""
    layout, count, days = box.layout(), int(box.size), shop.days
    periods = [
        (int(min(most / step + 1e-9, box.most)), _period(shop, law, step, box.top + 1))
        for most, law in zip(limit, shop.laws, strict=True)
    ]
    facts = shop.life, shop.lead, shop.freshest, shop.costs.setup, shop.costs.unit * step
    values, *spare = (np.zeros(count + _PAD) for _ in range(2 + (days > 1)))
    packs = np.empty((days, count), np.uint16)
    seconds = cycle_seconds(shop, box)
    shared = seconds > days * _SHARED_SECONDS and not isinstance(options.workers, Executor)
    parts = parallelism(options.workers) if shared else 1

    def sweep(task: tuple[Any, ...]) -> tuple[float, float]:
        return kernels.sweep.run(layout, facts, *task)

    low, high, gain, last = 0.0, math.inf, 0.0, False
    with Crew(sweep, parts) as crew, ProgressReport(options.progress) as report:
        report.expect(USUAL_CYCLES * seconds / parts, "value iteration")
        for cycle in range(1, max(int(_MAX_SECONDS / seconds), 2) + 1):
            check_interrupt()
            last = high - low <= rtol * high < math.inf or (cycle + 1) * seconds > _MAX_SECONDS
            kept, ahead = _KEPT if cycle < _EARLY_CYCLES else _KEPT_LATER, values
            for day in reversed(range(days)):
                out, orders = spare[day % len(spare)], packs[day] if last else None
                task = *periods[day], ahead, out, None if day else values, kept, gain, orders
                rises = list(crew.map([(*task, part, parts) for part in range(parts)]))
                ahead = out
            values, spare[0] = spare[0], values
            low, high = min(x for x, _ in rises), max(x for _, x in rises)
            gain = (low + high) / 2
            report(cycle, cycle if last else max(cycle + 1, USUAL_CYCLES))
            if last:
                break
    packs.flags.writeable = False
    return Solution(OrderTable(step, tuple(box), packs), low / days, high / days)


def _period(shop: Shop, law: Law, step: float, size: int) -> FloatArray:
    """The rows that the kernel reads: P(D >= k), the period's costs, and the joint law."""
    chances, tail, loss = demand_tables(law, step, size)
    holding, lost_sale, outdating = (step * cost for cost in shop.costs[:3])
    left = np.append(0.0, chances.cumsum().cumsum()[:-1])  # E max(stock - D, 0)
    costs = holding * left + lost_sale * loss
    rows = [np.append(0.0, tail[1:])]
    if not shop.life:
        return np.pad([*rows, costs], ((0, 0), (_PAD, _PAD)))

    # By the stock other than the oldest, and by the oldest.
    stocks = np.minimum(np.add.outer(np.arange(size), np.arange(size)), size - 1)
    if not shop.freshest:
        table = [*rows, *(costs[stocks] + (outdating - holding) * left)]
        return np.pad(table, ((0, 0), (_PAD, _PAD)))
    joint = _split(shop, chances)
    below = joint.cumsum(axis=1)
    spared = np.pad(below.cumsum(axis=1)[:, :-1], ((0, 0), (1, 0)))  # of the oldest, by the fresh
    wasted, beyond = spared.cumsum(axis=0), np.zeros(size)
    for younger in range(size - 2, -1, -1):  # demand for the freshest may reach the oldest too
        beyond = np.append(0.0, (beyond + spared[younger + 1])[:-1])
        wasted[younger] += beyond
    both = np.stack([joint, below], axis=1).reshape(-1, size)
    table = [*rows, *(costs[stocks] + (outdating - holding) * wasted), *both]
    return np.pad(table, ((0, 0), (_PAD, _PAD)))


def _split(shop: Shop, chances: FloatArray) -> FloatArray:
    """The chance that so many steps of demand take the freshest, and so many the oldest."""
    fresh, old = np.ogrid[: len(chances), : len(chances)]
    total, q = fresh + old, shop.freshest
    if shop.whole and shop.mixed:
        ways = -np.log1p(total) - scipy.special.betaln(fresh + 1, old + 1)
        share = np.exp(ways + fresh * math.log(q) + old * math.log1p(-q))
    else:  # a fixed proportion, shared between its neighbours on the grid
        share = np.maximum(1 - abs(fresh - q * total), 0)
    return np.asarray(share * np.pad(chances, (0, len(chances)))[total])
