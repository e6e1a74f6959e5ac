"""Random lines and trees, and a plain simulation of their stocks."""

import math

import numba
import numpy as np

from benchmarks.harness.demands import log_uniform, random_demand, random_target
from benchmarks.harness.judge import BATCHES, Judge, Plain
from safestock import AssemblySystem, Discrete, Stage

_BATCH_PERIODS = 10_000
_MEASURES = "stockout_probability", "in_stock_probability", "fill_rate", "backlog", "cost"


@numba.njit
def _run(demands, capacities, feeds, lead_times, levels, holding, shortage_cost):
    size, length = len(feeds), len(demands) // BATCHES
    stock, moving, made = levels.copy(), np.zeros(size), np.zeros(size)
    echelon, totals = np.zeros(size), np.zeros((BATCHES, 5 + size))
    pipes = np.zeros((size, lead_times.max() + 1))
    for i in range(1, size):
        stock[i] -= levels[feeds[i]]
    tie = 1e-9 * demands.mean()
    for period, demand in enumerate(demands):
        row = totals[period // length]
        row[2] += min(max(stock[0], 0), demand)
        stock[0] -= demand
        row[1] += stock[0] > -tie
        for i in range(size):
            echelon[i] = stock[i] + (echelon[feeds[i]] + moving[feeds[i]] if i else 0)
            made[i] = min(levels[i] - echelon[i] - moving[i], capacities[period, i])
        for i in range(1, size):
            made[feeds[i]] = min(made[feeds[i]], stock[i])
        for i in range(size):
            pipes[i, (period + lead_times[i]) % pipes.shape[1]] = made[i]
            arrived = pipes[i, period % pipes.shape[1]]
            moving[i] += made[i] - arrived
            stock[i] += arrived - (made[feeds[i]] if i else 0)
        backlog = max(-stock[0], 0)
        row[0] += backlog > tie
        row[3] += backlog
        row[4] += shortage_cost * backlog
        for i in range(size):
            echelon[i] = stock[i] + (echelon[feeds[i]] + moving[feeds[i]] if i else 0)
            row[4] += holding[i] * (echelon[i] + backlog)
            row[5 + i] += max(stock[i], 0)
    for batch in range(BATCHES):
        totals[batch, 2] /= demands[batch * length : (batch + 1) * length].mean()
    return totals / length


def try_one(rng: np.random.Generator, judge: Judge) -> str:
    demand, size, is_tree = random_demand(rng), int(rng.integers(1, 6)), rng.random() < 0.4
    feeds = np.array([-1, *(rng.integers(i) if is_tree else i - 1 for i in range(1, size))])
    lead_times = rng.choice([0, 0, 1, 2, 4, 9, 25], size)
    holding = np.array([log_uniform(rng, 0.1, 2) for _ in feeds])
    shortage_cost = holding.sum() * log_uniform(rng, 4, 100)
    downs = rng.choice([0.02, 0.1, 0], size) * (rng.random() < 0.2)
    loads = rng.uniform(0.3, 0.9, size)
    capacities = np.array([demand.level(x) for x in demand.mean / loads / (1 - downs)], float)
    capacities[(rng.random(size) < 0.25) & (downs == 0)] = math.inf
    periods = lead_times + 1
    for i in range(1, size):
        periods[i] += periods[feeds[i]]
    spare = rng.uniform(0.5, 3) * demand.sd * np.sqrt(periods)
    levels = [demand.level(x) for x in periods * demand.mean + spare]
    stages = {
        str(i): Stage(
            feeds=str(feeds[i]) if i else None,
            capacity=Discrete([0, most], [down, 1 - down]) if down else most,
            lead_time=int(lead_times[i]),
            base_stock=levels[i],
            holding_cost=holding[i],
        )
        for i, (most, down) in enumerate(zip(capacities, downs, strict=True))
    }
    plant = AssemblySystem(demand.law, stages=stages, shortage_cost=shortage_cost)
    target = random_target(rng)

    def plain(system: AssemblySystem) -> Plain:
        def run(times: int) -> dict[str, np.ndarray]:
            count = times * BATCHES * _BATCH_PERIODS
            drawn = np.where(rng.random((count, size)) < downs, 0.0, capacities)
            own = np.array(list(system.base_stock.values()), float)
            found = _run(
                demand.draw(rng, count), drawn, feeds, lead_times, own, holding, shortage_cost
            )
            return dict(zip(_MEASURES, found.T, strict=False)) | {"on_hand": found[:, 5:]}

        return run

    judge.try_verbs(plant, target, plain)
    return f"{demand.label}, {size} stages"
