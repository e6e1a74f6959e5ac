"""The coverage test: over 400 seeds, no case under 90% and all together at least 94%."""

import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.harness.table import Table
from safestock import Estimate

SEEDS = 400
LEAST_PER_CASE = 0.90
LEAST_OVERALL = 0.94


@dataclass(frozen=True)
class Case:
    """`estimate(seed)` gives an Estimate of `truth`; each entry of a vector counts as a case."""

    name: str
    estimate: Callable[[int], Estimate]
    truth: ArrayLike


def seeded(verb: Callable, *arguments: object, **options: object) -> Callable[[int], Estimate]:
    return lambda seed: verb(*arguments, rng=seed, **options)


def report_coverage(cases: Iterable[Case], seeds: int) -> bool:
    """Print each case's coverage and widths, and return whether the test is passed.

    `padding` is the mean half-width over 1.96 times the actual root mean square error.
    """
    shares, paddings = [], []
    table = Table(("case", "<60"), ("covered", ".1%"), ("half-width", ".2g"), ("padding", "8.3g"))
    for case in cases:
        runs = [case.estimate(seed) for seed in range(seeds)]
        value, low, high = (
            np.array([np.ravel(getattr(run, field)) for run in runs])
            for field in ("value", "low", "high")
        )
        truths = np.ravel(case.truth)
        for i, truth in enumerate(truths):
            shares.append(np.mean((low[:, i] <= truth) & (truth <= high[:, i])))
            unit = abs(truth) or 1.0
            half_width = np.mean(high[:, i] - low[:, i]) / 2 / unit
            error = 1.96 * np.sqrt(np.mean(((value[:, i] - truth) / unit) ** 2))
            padding = half_width / error if error > 1e-12 else None
            paddings += [] if padding is None else [padding]
            name = f"{case.name} [{i}]" if len(truths) > 1 else case.name
            table.row(name, shares[-1], half_width, padding)
    passed = min(shares) >= LEAST_PER_CASE and np.mean(shares) >= LEAST_OVERALL
    verdict = "passed" if passed else "FAILED"
    if paddings:
        print(f"median padding {np.median(paddings):.2f}")
    print(f"{len(shares)} cases: worst {min(shares):.1%}, all {np.mean(shares):.1%}: {verdict}\n")
    return bool(passed)


def check_coverage(groups: Mapping[str, Iterable[Case]], seeds: int) -> None:
    """Report each group of cases by itself, and exit with 1 if any fails."""
    passed = []
    for title, cases in groups.items():
        print(title)
        passed.append(report_coverage(cases, seeds))
    sys.exit(not all(passed))
