"""Tilted sampling against a Numba loop, and what a whole call costs.

Run as `python -m benchmarks.tail_speed`.
"""

import math

import numba
import numpy as np
from scipy import stats

from benchmarks.draws import numba_draw
from benchmarks.tail_cases import Compiled
from benchmarks.timing import INSTRUCTION_SETS, best_times, machine, on
from safestock import Discrete, Exponential, Gamma, Poisson, TailProblem, _kernels
from safestock.laws._internal import as_law, sampler, tilt_for_mean
from safestock.tail._sum import Sum
from tests.tail.cases import REFERENCES

TERMS = 26
_WEIGHTS = stats.nbinom(4, 0.25).pmf(np.arange(64))
LAWS = {
    "exponential": Exponential(10),
    "gamma": Gamma(2.5, 4),
    "poisson": Poisson(4),
    "tabulated": Discrete(np.arange(64), _WEIGHTS / _WEIGHTS.sum()),
    "tabulated, off any lattice": Discrete(np.arange(64) ** 1.1, _WEIGHTS / _WEIGHTS.sum()),
    "tabulated Weibull": as_law(stats.weibull_min(1.5, scale=10), "law"),
}


def numba_loop(term, slope, level, n, alias=False):
    """The tilted estimator's mean and standard error, adding the terms one at a time."""
    draw, first, second = numba_draw(term, alias)

    @numba.njit(fastmath=True)
    def loop(rng, first, second):
        total = squares = 0.0
        for _ in range(n):
            excess = -level
            for _ in range(TERMS):
                excess += draw(rng, first, second)
            if excess > 0:
                weight = math.exp(-slope * excess)
                total += weight
                squares += weight * weight
        mean = total / n
        return mean, math.sqrt((squares / n - mean * mean) / n)

    rng = np.random.default_rng(0)
    return lambda: loop(rng, first, second)


def kernel_case(law_name, n=1_000_000, alias=False):
    """`n` tilted sums of 26 terms, five standard deviations out."""
    law = LAWS[law_name]
    level = TERMS * law.mean + 5 * math.sqrt(TERMS * law.variance)
    problem, slope = (
        TailProblem(law, terms=TERMS, threshold=level),
        tilt_for_mean(law, level / TERMS),
    )
    parts = [(sampler(part), draws) for part, draws in Sum(law.tilt(slope), TERMS).shortcut()]
    seed, out = np.zeros(3, np.uint64), np.empty(10_000)

    def limit():
        for packed, draws in parts:
            _kernels.sampling.fill(packed, seed, out, draws * n // len(out))

    return {
        "ours": lambda workers=1: problem.estimate(
            method="simulation", n=n, rng=0, workers=workers
        ),
        "numba": numba_loop(law.tilt(slope), slope, level, n, alias),
        "limit": limit,
        "steps": n,
    }


def main():
    print(machine())
    print(f"\nTilted sums of {TERMS} terms: times as fast as Numba, whole call included")
    columns = "".join(f"{name:>10}" for name in INSTRUCTION_SETS)
    print(f"{'law':<44}{columns}{'ns a sum':>10}{'/ limit':>9}")
    n = 250_000
    rows = [(name, False) for name in LAWS] + [(name, True) for name in LAWS if "tab" in name]
    for name, alias in rows:
        case = kernel_case(name, n, alias)
        name += "; Numba by alias" * alias
        del case["steps"]
        calls = {isa: on(isa, case["ours"]) for isa in INSTRUCTION_SETS}
        times = best_times(calls | case, rounds=3)
        ratios = "".join(f"{times['numba'] / times[isa]:>10.1f}" for isa in INSTRUCTION_SETS)
        print(f"{name:<44}{ratios}{times['ours'] / n * 1e9:>10.1f}", end="")
        print(f"{times['ours'] / times['limit']:>9.2f}", flush=True)

    case = REFERENCES["gamma_season"]
    scalar, compiled, paper = case.scalar, Compiled(case.problem), {"method": "two_stage", "rng": 0}
    plain = TailProblem(case.problem.summand, terms=TERMS, threshold=case.root)
    calls = {
        "no simulator, closed form": plain.estimate,
        "auto, arrays": lambda: case.problem.estimate(rng=0),
        "auto, one number at a time": lambda: scalar.estimate(rng=0),
        "two_stage, arrays of one": lambda: case.problem.estimate(**paper),
        "two_stage, one number at a time": lambda: scalar.estimate(**paper),
        "two_stage, compiled": lambda: compiled.evaluate(**paper),
    }
    print("\nA whole estimate of gamma_season with 20,000 calls, in ms")
    for name, seconds in best_times(calls, rounds=5).items():
        print(f"{name:<38}{seconds * 1e3:>8.2f}")


if __name__ == "__main__":
    main()
