"""The coverage test of the simulated measures and gradients.

The kind "reference" takes every case of tests/reference/perishable.json in place of those
chosen here, and runs for longer.
"""

from collections.abc import Callable, Iterator
from functools import cache

from benchmarks.harness.coverage import SEEDS, Case, check_coverage, seeded
from benchmarks.harness.options import Seeds, some_of
from safestock import Estimate, PerishableSystem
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
    (700, 400, 2000, 2500),
    (100, 100, 106, 100),
]
GRADIENT_PAIRS = [(1, 1, 0.25, 1), (1, 1, 4, 4), (25, 20, 40, 30), (25, 20, 20, 30)]
LONG_RUN = 100_000_000


def measure_cases(name: str, system: PerishableSystem) -> Iterator[Case]:
    """Where no exact answer exists, a run a thousand times the longer size stands in."""
    truth = system.evaluate(n=LONG_RUN, rng=10**6)
    for n in SIZES:
        run = cache(seeded(system.evaluate, method="simulation", n=n))
        for measure in MEASURES.split():

            def estimate(seed: int, measure: str = measure, run: Callable = run) -> Estimate:
                return getattr(run(seed), measure)

            yield Case(f"{name} n={n:,} {measure}", estimate, getattr(truth, measure).value)


def measures() -> Iterator[Case]:
    for rates in PAIRS:
        yield from measure_cases(str(rates), pair(*rates, **COSTS))
    yield from measure_cases("ring", ring(**COSTS))
    yield from measure_cases("eight groups", blood_bank(21, 20, 2, **COSTS))


def reference() -> Iterator[Case]:
    for case in CASES:
        yield from measure_cases(case["name"], from_case(case).replace(**COSTS))


def gradients() -> Iterator[Case]:
    for rates in GRADIENT_PAIRS:
        system = pair(*rates, **COSTS)
        for wrt, measure in [("supply", "cost"), ("demand", "total_lost_rate")]:
            truth = system.gradient(measure, wrt=wrt).value
            for n in SIZES:
                estimate = seeded(system.gradient, measure, wrt=wrt, method="simulation", n=n)
                yield Case(f"{rates} n={n:,} d {measure} / d {wrt}", estimate, truth)


KINDS = {"measures": measures, "gradients": gradients, "reference": reference}
DEFAULT = ("measures", "gradients")


def main(kinds: some_of(KINDS, DEFAULT) = None, seeds: Seeds = SEEDS) -> None:
    check_coverage({kind: KINDS[kind]() for kind in kinds or DEFAULT}, seeds)
