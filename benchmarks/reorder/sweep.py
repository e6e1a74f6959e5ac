"""Random (s, S) systems, and a plain simulation of their orders."""

import numba
import numpy as np

from benchmarks.harness.demands import log_uniform, random_demand, random_target
from benchmarks.harness.judge import BATCHES, Judge, Plain
from safestock import ReorderSystem, SupplierQueue

_BATCH_PERIODS = 10_000
_MEASURES = "cost", "fill_rate", "in_stock_probability", "on_hand", "backlog", "order_rate"


@numba.njit
def _run(demands, times, servers, low, high, costs):
    """`times` are lead times, or with `servers` the supplier's service times."""
    length, totals = len(demands) // BATCHES, np.zeros((BATCHES, 6))
    due, free_at = np.zeros(len(demands)), np.zeros(max(servers, 1), np.int64)
    stock = position = high
    tie = 1e-9 * demands.mean()
    for period, demand in enumerate(demands):
        row = totals[period // length]
        stock += due[period]
        row[1] += min(max(stock, 0), demand)
        stock, position = stock - demand, position - demand
        row[2] += stock > -tie
        row[3] += max(stock, 0)
        row[4] += max(-stock, 0)
        if position < low - tie:
            arrival = period + 1 + times[period]
            if servers:
                first = free_at.argmin()
                arrival = free_at[first] = max(free_at[first], period + 1) + times[period]
            if arrival < len(due):
                due[arrival] += high - position
            position = high
            row[5] += 1
    totals[:, 0] = costs[0] * totals[:, 3] + costs[1] * totals[:, 4] + costs[2] * totals[:, 5]
    for batch in range(BATCHES):
        totals[batch, 1] /= demands[batch * length : (batch + 1) * length].mean()
    return totals / length


def try_one(rng: np.random.Generator, judge: Judge) -> str:
    demand, kind = random_demand(rng), rng.choice(["constant", "crossing", "queue"])
    cycle, servers = log_uniform(rng, 1, 30), int(rng.integers(1, 4)) * (kind == "queue")
    usual = min(rng.uniform(0.2, 0.7) * servers * cycle, 12) if servers else log_uniform(rng, 1, 30)
    times = rng.poisson(usual, 1 if kind == "constant" else 6)
    if servers:  # keeps the supplier's load to 0.7
        times = np.floor(times * min(usual / max(times.mean(), 1e-9), 1)).astype(int)
    lead_time = SupplierQueue(times.tolist(), servers=servers) if servers else times.tolist()
    holding = log_uniform(rng, 0.01, 2)
    costs = holding * np.array([1, log_uniform(rng, 4, 100), cycle**2 * demand.mean / 2])
    periods = times.mean() + 1
    low = demand.level(periods * demand.mean + rng.uniform(0, 2.5) * demand.sd * periods**0.5)
    store = ReorderSystem(
        demand.law,
        reorder_point=low,
        order_up_to=low + demand.level(cycle * demand.mean),
        lead_time=lead_time,
        **dict(zip(("holding_cost", "shortage_cost", "setup_cost"), costs, strict=True)),
    )
    target = random_target(rng)

    def plain(system: ReorderSystem) -> Plain:
        def run(longer: int) -> dict[str, np.ndarray]:
            count = longer * BATCHES * _BATCH_PERIODS
            policy = float(system.reorder_point), float(system.order_up_to)
            found = _run(demand.draw(rng, count), rng.choice(times, count), servers, *policy, costs)
            return dict(zip(_MEASURES, found.T, strict=True))

        return run

    judge.try_verbs(store, target, plain)
    return f"{demand.label}, {kind} lead times"
