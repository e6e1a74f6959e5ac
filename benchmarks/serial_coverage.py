"""The coverage test of the serial "simulation" method, at 1,000 and 100,000 paths."""

import argparse
import sys
from functools import partial

from benchmarks.coverage import Case, report_coverage
from safestock import Discrete, Exponential, Gamma, Poisson, SerialSystem

LINES = {
    "paper, load 0.6": SerialSystem(Exponential(0.6), capacity=[2, 1], base_stock=[5, 8]),
    "paper, load 0.8": SerialSystem(Exponential(0.8), capacity=[2, 1], base_stock=[7, 10]),
    "three stages": SerialSystem(Gamma(3, 2), capacity=[8, 10, 9], base_stock=[40, 52, 60]),
    "distant bottleneck": SerialSystem(Gamma(2, 0.4), capacity=[2, 1], base_stock=[10, 45]),
    "slack capacity": SerialSystem(Poisson(4), capacity=50, base_stock=26, lead_time=3),
    "no capacity": SerialSystem(Exponential(1), base_stock=[12, 15], lead_time=[2, 1]),
    "bounded demand": SerialSystem(
        Discrete([0, 2, 4], [0.3, 0.4, 0.3]), capacity=[5, 4, 6], base_stock=[4, 5, 7]
    ),
    "breakdowns": SerialSystem(
        Poisson(4), capacity=Discrete([0, 8], [0.1, 0.9]), base_stock=30, lead_time=1
    ),
}
MEASURES = ("stockout_probability", "backlog", "unfilled_fraction")


def estimate(line: SerialSystem, measure: str, n: int, seed: int):
    return line.estimate(measure, method="simulation", n=n, rng=seed, workers=-1)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n", type=int, nargs="+", default=[1000, 100_000])
    parser.add_argument("--measures", nargs="+", default=MEASURES)
    arguments = parser.parse_args()
    passed = [
        report_coverage(
            Case(
                f"{name}: {measure}, n={n}",
                partial(estimate, line, measure, n),
                line.estimate(measure, method="exact").value,
            )
            for name, line in LINES.items()
            for measure in arguments.measures
        )
        for n in arguments.n
    ]
    return not all(passed)


if __name__ == "__main__":
    sys.exit(main())
