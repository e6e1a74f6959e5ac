"""The coverage test for the simulated measures and gradients of PerishableSystem.

Run as `python -m benchmarks.perishable_coverage [--reference]`. The option takes every case of
tests/reference/perishable.json in place of the ten chosen here, and runs for longer.
"""

import argparse
import sys
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from benchmarks.coverage import Case, report_coverage
from safestock import Estimate, PerishableSystem
from safestock.perishable import Performance
from tests.perishable.systems import CASES, COSTS, blood_bank, from_case, pair, ring

MEASURES = "stock outdating_rate overflow_rate lost_rate age_at_issue total_lost_rate cost"
SIZES = 1_000, 100_000
PAIRS = [
    (1, 1, 0.25, 1),
    (1, 1, 4, 4),
    (1, 1, 128, 128),
    (10, 9, 1000, 1000),
    (25, 20, 40, 30),
    (25, 20, 20, 30),
    (25, 20, 40, 40, 1.5),
    (500, 400, 300, 300),
]
LONG_RUN = 100_000_000


def measure_cases(name: str, system: PerishableSystem) -> Iterator[Case]:
    """Where no exact answer exists, a run a thousand times the longer size stands in."""
    truth = system.evaluate(n=LONG_RUN, rng=10**6)
    for n in SIZES:

        @cache
        def run(seed: int, n: int = n) -> Performance:
            return system.evaluate(method="simulation", n=n, rng=seed)

        for measure in MEASURES.split():

            def estimate(seed: int, measure: str = measure, run: Callable = run) -> Estimate:
                return getattr(run(seed), measure)

            yield Case(f"{name} n={n:,} {measure}", estimate, getattr(truth, measure).value)


def gradient_cases(rates: tuple[float, ...]) -> Iterator[Case]:
    system = pair(*rates, **COSTS)
    for wrt, measure in [("supply", "cost"), ("demand", "total_lost_rate")]:
        for n in SIZES:

            def estimate(seed: int, measure: str = measure, wrt: str = wrt, n: int = n) -> Estimate:
                return system.gradient(measure, wrt=wrt, method="simulation", n=n, rng=seed)

            truth = system.gradient(measure, wrt=wrt).value
            yield Case(f"{rates} n={n:,} d {measure} / d {wrt}", estimate, truth)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reference", action="store_true")
    if parser.parse_args().reference:
        systems = {case["name"]: from_case(case).replace(**COSTS) for case in CASES}
        gradients = []
    else:
        systems = {str(rates): pair(*rates, **COSTS) for rates in PAIRS}
        systems |= {"ring": ring(**COSTS), "eight groups": blood_bank(21, 20, 2, **COSTS)}
        gradients = [(1, 1, 0.25, 1), (1, 1, 4, 4), (25, 20, 40, 30), (25, 20, 20, 30)]
    passed = [report_coverage(c for item in systems.items() for c in measure_cases(*item))]
    if gradients:
        passed.append(report_coverage(c for rates in gradients for c in gradient_cases(rates)))
    sys.exit(not np.all(passed))


if __name__ == "__main__":
    main()
