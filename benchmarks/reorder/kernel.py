"""The (s, S) kernel's periods, with no lead time."""

from functools import partial

import numba
import numpy as np
from scipy import stats

from benchmarks import baselines
from benchmarks.harness.draws import numba_draw
from benchmarks.harness.kernel import Kernel, Peer, Workload, variates
from benchmarks.harness.processes import run_peer
from safestock import Discrete, Exponential, Gamma, Poisson, ReorderSystem

_WEIGHTS = stats.nbinom(2, 0.25).pmf(np.arange(64))
LAWS = {
    "exponential": Exponential(5),
    "gamma": Gamma(2.5, 2),
    "poisson": Poisson(5),
    "tabulated": Discrete(np.arange(64), _WEIGHTS / _WEIGHTS.sum()),
}
PERIODS = {"exponential": 1 << 24, "gamma": 1 << 22, "poisson": 1 << 23, "tabulated": 1 << 23}
LOW, HIGH, HOLDING, SHORTAGE, SETUP = 10.0, 20.0, 10.0, 50.0, 10.0


STOCKPYL = """
import time
from stockpyl.sim import simulation
from stockpyl.supply_chain_network import single_stage_system
system = single_stage_system(
    holding_cost=1, stockout_cost=9, demand_type="P", mean=5, policy_type="sS",
    reorder_point=15, order_up_to_level=27, shipment_lead_time=1,
)
start = time.perf_counter()
simulation(system, 1000, rand_seed=0, progress_bar=False, consistency_checks="N")
print((time.perf_counter() - start) / 1000)
"""


def numba_loop(law, n):
    """`baselines.reorder`, with the same recursion written out for the other laws."""
    rng, mean = np.random.default_rng(0), law.mean
    if isinstance(law, Exponential):
        return lambda: baselines.reorder(rng, mean, LOW, HIGH, HOLDING, SHORTAGE, SETUP, n)
    draw, first, second = numba_draw(law)

    @numba.njit(fastmath=True)
    def loop(rng, first, second):
        level, cost, met, stockouts = HIGH, 0.0, 0.0, 0
        for _ in range(n):
            end = level - draw(rng, first, second)
            cost += max(HOLDING * end, -SHORTAGE * end)
            met += max(level, 0.0) - max(end, 0.0)
            stockouts += end < 0
            if end < LOW:
                cost += SETUP
                end = HIGH
            level = end
        return cost / n, met / (n * mean), stockouts / n

    return lambda: loop(rng, first, second)


def workload(law_name):
    law, n = LAWS[law_name], PERIODS[law_name]
    system = ReorderSystem(
        law,
        reorder_point=LOW,
        order_up_to=HIGH,
        holding_cost=HOLDING,
        shortage_cost=SHORTAGE,
        setup_cost=SETUP,
    )
    return Workload(
        ours=partial(system.evaluate, method="simulation", n=n, rng=0),
        numba=numba_loop(law, n),
        limit=variates((law, n)),
        steps=n,
    )


PEER = Peer("stockpyl", "poisson", lambda: run_peer("stockpyl", STOCKPYL))
KERNEL = Kernel("(s, S) periods", LAWS, workload, PEER)
