"""The (s, S) kernels against Numba loops, and against drawing their variates alone.

Run as `python -m benchmarks.reorder_speed`.
"""

import numba
import numpy as np
from scipy import stats

from benchmarks import baselines
from benchmarks.timing import INSTRUCTION_SETS, best_times, machine, on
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


@numba.njit(fastmath=True, inline="always")
def _gamma(rng, shape, scale):
    return rng.gamma(shape, scale)


@numba.njit(fastmath=True, inline="always")
def _poisson(rng, mean, _):
    return rng.poisson(mean)


@numba.njit(fastmath=True, inline="always")
def _searched(rng, cdf, values):
    return values[np.searchsorted(cdf, rng.random())]


def numba_loop(law, n):
    """`baselines.reorder`, with the same recursion written out for the other laws."""
    rng, mean = np.random.default_rng(0), law.mean
    if isinstance(law, Exponential):
        return lambda: baselines.reorder(rng, mean, LOW, HIGH, HOLDING, SHORTAGE, SETUP, n)
    if isinstance(law, Gamma):
        draw, first, second = _gamma, law.shape, law.scale
    elif isinstance(law, Poisson):
        draw, first, second = _poisson, mean, 0.0
    else:
        draw, first, second = _searched, np.append(np.cumsum(law.probs)[:-1], 1), law.values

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
        "limit": lambda: _kernels.sampling.fill(sampler(law), seed, out, n // len(out)),
    }


def kernels():
    print(f"{'demand':<13}{'set':<10}{'ns a period':>12}{'x Numba':>9}{'/ limit':>9}")
    for name in LAWS:
        n = PERIODS[name]
        case = kernel_case(name)
        calls = {"numba": case["numba"]}
        for isa in INSTRUCTION_SETS:
            calls |= {isa: on(isa, case["ours"]), f"{isa} limit": on(isa, case["limit"])}
        times = best_times(calls, rounds=5)
        for isa in INSTRUCTION_SETS:
            ratios = (
                f"{times['numba'] / times[isa]:>9.1f}{times[isa] / times[f'{isa} limit']:>9.2f}"
            )
            print(f"{name:<13}{isa:<10}{times[isa] / n * 1e9:>12.2f}{ratios}", flush=True)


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
    kernels()
    lead_times()
    lots()
