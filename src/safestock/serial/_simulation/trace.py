"""A sample path."""

import numpy as np

from safestock._engine import Options, Rng, checks
from safestock._engine.budget import MAX_TRACE_ENTRIES
from safestock._kernels.serial.path import shortfalls
from safestock.serial._problem.network import Network
from safestock.serial._results import Trace


def trace(network: Network, n: int, rng: Rng) -> Trace:
    # A stage's entry takes about half the memory of another model's.
    n = checks.whole("n", n, low=1, high=2 * MAX_TRACE_ENTRIES // len(network))
    generator = Options(rng=rng).generator()
    demand = np.maximum(network.demand.sample(n, rng=generator), 0)
    drawn = np.array([law.sample(n, rng=generator) for law in network.random_laws]).reshape(-1, n)
    table, lowest = network.columns
    order = list(network.order)
    # A stage's production shows in its top column, before the lead time.
    recorded = np.concatenate([lowest[order], (lowest + network.lead_times)[order], lowest[:1]])
    path = np.zeros((n + 1, len(recorded)))
    shortfalls(demand, drawn, table, recorded, np.zeros(len(table)), path[1:])
    net_stock = network.levels[0] - path[:, -1]
    return Trace(
        demand=demand,
        unfilled=np.maximum(demand - np.maximum(net_stock[:-1], 0), 0),
        net_stock=net_stock[1:],
        shortfall=path[1:, : len(order)].copy(),
        production=np.maximum(demand[:, None] - np.diff(path[:, len(order) : -1], axis=0), 0),
    )
