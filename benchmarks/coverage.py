"""The coverage test: over 400 seeds, no case under 90% and all together at least 94%."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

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


def report_coverage(cases: Iterable[Case], seeds: int = SEEDS) -> bool:
    """Print each case's coverage and widths, and return whether the test is passed.

    `padding` is the mean half-width over 1.96 times the actual root mean square error.
    """
    shares = []
    print(f"{'case':<58}{'covered':>8}{'half-width':>12}{'padding':>9}")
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
            padding = f"{half_width / error:.3g}" if error > 1e-12 else "-"
            name = f"{case.name} [{i}]" if len(truths) > 1 else case.name
            print(f"{name:<58}{shares[-1]:>8.1%}{half_width:>12.2g}{padding:>9}", flush=True)
    passed = min(shares) >= LEAST_PER_CASE and np.mean(shares) >= LEAST_OVERALL
    verdict = "passed" if passed else "FAILED"
    print(f"{len(shares)} cases: worst {min(shares):.1%}, all {np.mean(shares):.1%}: {verdict}\n")
    return bool(passed)
