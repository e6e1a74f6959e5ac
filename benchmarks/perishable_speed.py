"""PerishableSystem against Numba, SimPy and the time to draw its variates; the exact method's time.

Run as `python -m benchmarks.perishable_speed`.
"""

import random
from collections import deque
from collections.abc import Iterator

import numpy as np
import simpy

from benchmarks.baselines import shelves
from benchmarks.timing import INSTRUCTION_SETS, best_times, machine, on
from safestock import Exponential, Uniform, _kernels
from safestock.laws._internal import sampler
from tests.perishable.systems import CASES, COSTS, blood_bank, from_case, pair

SUPPLY, DEMAND = (25.0, 40.0), (20.0, 30.0)
EVENTS = 1 << 22
SIMPY_EVENTS = 30_000
TARGETS = {"avx512": 6, "avx2": 3.5, "portable": 1}


def kernel_case(law_name: str) -> dict | None:
    """The paper's realistic setting. Supply and demand are Poisson, so only one law applies."""
    if law_name != "exponential":
        return None
    system, rng = pair(SUPPLY[0], DEMAND[0], SUPPLY[1], DEMAND[1]), np.random.default_rng(0)
    seed, out = np.array([1, 2, 3], np.uint64), np.empty(1024)

    def limit() -> None:
        for law, each in [(Exponential(1), 2), (Uniform(0, 1), 1)]:
            _kernels.sampling.fill(sampler(law), seed, out, each * EVENTS // len(out))

    return {
        "ours": lambda workers=1: system.evaluate(
            method="simulation", n=EVENTS, rng=1, workers=workers
        ),
        "numba": lambda: shelves(rng, *SUPPLY, *DEMAND, EVENTS),
        "limit": limit,
        "steps": EVENTS,
    }


def simpy_model(events: int) -> tuple[float, float]:
    """Stock of A and lost demand, per unit of time, checking expiry only when a demand looks."""
    env, rng = simpy.Environment(), random.Random(1)
    items, done = (deque(), deque()), env.event()
    stays, count, lost = [0.0, 0.0], 0, 0

    def supply(shelf: int) -> Iterator[simpy.Event]:
        while True:
            yield env.timeout(rng.expovariate(SUPPLY[shelf]))
            items[shelf].append(env.now)

    def demand(product: int) -> Iterator[simpy.Event]:
        nonlocal count, lost
        while count < events:
            yield env.timeout(rng.expovariate(DEMAND[product]))
            count += 1
            for shelf in range(product, -1, -1):
                while items[shelf] and items[shelf][0] + 1 <= env.now:
                    items[shelf].popleft()
                    stays[shelf] += 1
                    count += 1
                if items[shelf]:
                    stays[shelf] += env.now - items[shelf].popleft()
                    break
            else:
                lost += 1
        if not done.triggered:
            done.succeed()

    for i in range(2):
        env.process(supply(i))
        env.process(demand(i))
    env.run(done)
    return stays[0] / env.now, lost / env.now


def time_simulator() -> None:
    case, bank, bank_events = kernel_case("exponential"), blood_bank(24, 20, 35, **COSTS), 1 << 20
    calls = {"numba": case["numba"], "simpy": lambda: simpy_model(SIMPY_EVENTS)}
    for name in INSTRUCTION_SETS:
        calls[name], calls[f"{name} limit"] = on(name, case["ours"]), on(name, case["limit"])
        calls[f"{name} bank"] = on(name, lambda: bank.evaluate(n=bank_events, rng=1))
    times = best_times(calls, rounds=15)
    numba, peer = times["numba"] / EVENTS, times["simpy"] / SIMPY_EVENTS
    print(f"Two shelves, ns per demand or expiry: Numba {numba * 1e9:.1f}, SimPy {peer * 1e9:.0f}")
    print("              ns  x Numba  (target)  x SimPy  / variates alone  eight groups, ns")
    for name in INSTRUCTION_SETS:
        ours, limit = times[name] / EVENTS, times[f"{name} limit"] / EVENTS
        print(
            f"{name:<10}{ours * 1e9:6.2f}{numba / ours:9.1f}{TARGETS[name]:10}{peer / ours:9.0f}"
            f"{ours / limit:18.2f}{times[f'{name} bank'] / bank_events * 1e9:18.1f}"
        )


def time_exact() -> None:
    print("\nMethod 'exact' on Table 3 (target: 1e-5 within 2 ms)")
    print("rate of B     ms  worst relative error")
    rows = {case["name"]: case for case in CASES if case["name"].startswith("table3")}
    calls = {name: from_case(case).evaluate for name, case in rows.items()}
    for name, seconds in best_times(calls, rounds=100).items():
        case, found = rows[name], calls[name]()
        values = [*found.stock.value, *found.outdating_rate.value, found.total_lost_rate.value]
        truths = [*case["stock"], *case["outdating_rate"], case["lost_rate"]]
        error = np.abs(np.divide(values, truths) - 1).max()
        print(f"{case['demand'][1]:9g}{seconds * 1e3:7.2f}{error:22.0e}")


if __name__ == "__main__":
    print(machine())
    time_simulator()
    time_exact()
