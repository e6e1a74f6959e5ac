"""The "tilted" kernel's first passages, on the paper's line and its twins for other laws."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numba import njit

from benchmarks import baselines
from benchmarks.harness.draws import numba_draw
from benchmarks.harness.kernel import Kernel, Peer, Workload, variates
from benchmarks.harness.processes import run_peer
from safestock import Discrete, Exponential, Gamma, Poisson, SerialSystem
from safestock.serial import theory

PATHS = 400_000
MEASURE = "stockout_probability"

STOCKPYL = """
import time
from stockpyl.sim import simulation
from stockpyl.supply_chain_network import serial_system
system = serial_system(
    2, local_holding_cost=1, stockout_cost=9, demand_type="P", mean=4, policy_type="BS",
    base_stock_level=[15, 35], order_capacity=[5, 10], shipment_lead_time=1,
)
start = time.perf_counter()
simulation(system, 1000, rand_seed=0, progress_bar=False, consistency_checks="N")
print((time.perf_counter() - start) / 1000)
"""


def paper_line() -> SerialSystem:
    return SerialSystem(Exponential(0.8), capacity=[2, 1], base_stock=[7, 10])


def tabulated() -> Discrete:
    weights = np.exp(-np.arange(64) / 11)
    return Discrete(np.arange(64), weights / weights.sum())


LINES = {
    "exponential": paper_line,
    "gamma": lambda: SerialSystem(Gamma(2.5, 0.32), capacity=[2, 1], base_stock=[7, 10]),
    "poisson": lambda: SerialSystem(Poisson(4), capacity=[10, 5], base_stock=[35, 50]),
    "tabulated": lambda: SerialSystem(tabulated(), capacity=[26, 13], base_stock=[91, 130]),
}


def numba_loop(draw: Callable) -> Callable:
    """baselines.stockout with another law; it also returns the number of periods."""

    @njit(fastmath=True)
    def loop(rng, first, second, tilt, c1, c2, gap, level, n):
        total, periods = 0.0, 0
        for _ in range(n):
            lower = upper = 0.0
            while lower <= level:
                demand = draw(rng, first, second)
                lower = max(lower - c1, upper - gap) + demand
                upper += demand - c2
                periods += 1
            total += np.exp(-tilt * upper)
        return total / n, periods

    return loop


def workload(law_name: str) -> Workload:
    line, rng = LINES[law_name](), np.random.default_rng(0)
    tilt = theory.conjugate_point(line)
    tilted, (level, upper) = line.demand.tilt(tilt), map(float, line.base_stock)
    draw, *parameters = numba_draw(tilted)
    arguments = rng, *parameters, tilt, *line.capacity, upper - level, level, PATHS
    loop = numba_loop(draw)
    periods = loop(*arguments)[1]
    if law_name == "exponential":
        loop, arguments = baselines.stockout, arguments[:2] + arguments[3:]
    return Workload(
        ours=partial(line.estimate, MEASURE, method="tilted", n=PATHS, rng=0),
        numba=partial(loop, *arguments),
        limit=variates((tilted, periods)),
        steps=periods,
    )


PEER = Peer("stockpyl", "poisson", lambda: run_peer("stockpyl", STOCKPYL))
KERNEL = Kernel("first passage", LINES, workload, PEER)
