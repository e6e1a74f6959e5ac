"""The (s, S) methods under each kind of lead time, and the cases of `python -m benchmarks`.

Run as `python -m benchmarks.reorder_speed`.
"""

import numba
import numpy as np
from scipy import stats

from benchmarks import baselines
from benchmarks.draws import numba_draw
from benchmarks.timing import best_times, machine
from safestock import Discrete, Exponential, Gamma, Poisson, ReorderSystem, _kernels
from safestock.laws._internal import sampler
from tests.reorder.cases import system_of

_WEIGHTS = stats.nbinom(2, 0.25).pmf(np.arange(64))
LAWS = {
    "exponential": Exponential(5),
    "gamma": Gamma(2.5, 2),
    "poisson": Poisson(5),
    "tabulated": Discrete(np.arange(64), _WEIGHTS / _WEIGHTS.sum()),
}
PERIODS = {"exponential": 1 << 24, "gamma": 1 << 22, "poisson": 1 << 23, "tabulated": 1 << 23}
LOW, HIGH, HOLDING, SHORTAGE, SETUP = 10.0, 20.0, 10.0, 50.0, 10.0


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


def kernel_case(law_name):
    """Periods with no lead time."""
    law, n = LAWS[law_name], PERIODS[law_name]
    system = ReorderSystem(
        law,
        reorder_point=LOW,
        order_up_to=HIGH,
        holding_cost=HOLDING,
        shortage_cost=SHORTAGE,
        setup_cost=SETUP,
    )
    seed, out = np.zeros(3, np.uint64), np.empty(1024)
    return {
        "ours": lambda workers=1: system.evaluate(method="simulation", n=n, rng=0, workers=workers),
        "numba": numba_loop(law, n),
        "steps": n,
        "limit": lambda: _kernels.sampling.fill(sampler(law), seed, out, n // len(out)),
    }


def lead_times(n=1 << 21):
    print(f"\n{'':<24}{'ns a period':>22}{'exact, ms':>33}")
    columns = ("values", "gradients", "values", "gradients", "optimum")
    print(f"{'case':<24}" + "".join(f"{column:>11}" for column in columns))
    for name in ("exp_lead2_end", "gamma_crossing", "gamma_one_server"):
        system = system_of(name)
        calls = {
            "values": lambda s=system: s.evaluate(method="simulation", n=n, rng=0),
            "gradients": lambda s=system: s.sensitivity(method="simulation", n=n, rng=0),
            "exact values": lambda s=system: s.evaluate(method="exact"),
            "exact gradients": lambda s=system: s.sensitivity(method="exact"),
            "exact optimum": lambda s=system: s.optimize(method="exact"),
        }
        times = best_times(calls, rounds=2)
        cells = (time * (1e3 if "exact" in key else 1e9 / n) for key, time in times.items())
        print(f"{name:<24}" + "".join(f"{cell:>11.1f}" for cell in cells), flush=True)


def lots():
    def optimum(lot):
        demand = Discrete([0, lot], [0.7, 0.3])
        system = ReorderSystem(
            demand, lead_time=2, holding_cost=1 / lot, shortage_cost=9 / lot, setup_cost=30
        )
        return system.optimize()

    times = best_times({"ones": lambda: optimum(1), "lots": lambda: optimum(10_000)}, rounds=30)
    print(
        f"\noptimum for demand of 0 or 1: {times['ones'] * 1e3:.2f} ms; "
        f"of 0 or 10,000: {times['lots'] * 1e3:.2f} ms"
    )


if __name__ == "__main__":
    print(machine())
    lead_times()
    lots()
