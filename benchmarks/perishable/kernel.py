"""The kernel's demands and expiries, for two shelves in the paper's realistic setting."""

from functools import partial

import numpy as np

from benchmarks import baselines
from benchmarks.harness.kernel import Kernel, Peer, Workload, variates
from benchmarks.harness.timing import best_times
from benchmarks.perishable import simpy_model
from safestock import Exponential, Uniform
from tests.perishable.systems import pair

SUPPLY, DEMAND = (25.0, 40.0), (20.0, 30.0)
EVENTS = 1 << 22
SIMPY_EVENTS = 30_000

run_simpy = partial(simpy_model.simulate, SUPPLY, DEMAND, SIMPY_EVENTS)


def workload(law_name: str = "exponential") -> Workload:
    """Supply and demand are Poisson, so only one law applies."""
    system, rng = pair(SUPPLY[0], DEMAND[0], SUPPLY[1], DEMAND[1]), np.random.default_rng(0)
    return Workload(
        ours=partial(system.evaluate, method="simulation", n=EVENTS, rng=1),
        numba=partial(baselines.shelves, rng, *SUPPLY, *DEMAND, EVENTS),
        limit=variates((Exponential(1), 2 * EVENTS), (Uniform(0, 1), EVENTS)),
        steps=EVENTS,
    )


def simpy_seconds() -> float:
    return best_times({"simpy": run_simpy}, rounds=3)["simpy"] / SIMPY_EVENTS


KERNEL = Kernel(
    "two shelves", ["exponential"], workload, Peer("SimPy", "exponential", simpy_seconds)
)
