"""Few calls and slopes that vary 10- to 19-fold: an interval must cover, or warn."""

import math
import sys
import warnings

import numpy as np

from benchmarks.harness.coverage import LEAST_PER_CASE, SEEDS
from benchmarks.harness.options import Seeds
from benchmarks.harness.table import Table
from safestock import AccuracyWarning
from tests.tail.cases import Wavy, covers, normal_problem


def kink(x, rng):
    return x + 9 * np.maximum(x - 30, 0) + rng.normal(0, 3, x.shape)


def problems():
    """Each one's name, the problem and its root."""
    yield "kink at the root", normal_problem(kink, 30, (1, 10)), 30
    for period in 1, 3:
        for place, phase in ("most bent", 0.5), ("flattest", 1):
            wavy, root = Wavy(0, 1, 0.9 * period, period, 3), period * math.pi * (8 + phase)
            problem = normal_problem(wavy, wavy.mean(root), (0.1, 1.9))
            yield f"period {period}, root where {place}", problem, root


def outcome(problem, root, calls, seed):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        covered = covers(problem.estimate("root", calls=calls, rng=seed), root)
    return covered, bool(caught), covered or bool(caught)


def main(seeds: Seeds = SEEDS) -> None:
    shares = ("covered", ".1%"), ("warned", ".1%"), ("either", ".1%")
    table = Table(("case", "<30"), ("calls", ","), *shares)
    worst = 1.0
    for name, problem, root in problems():
        for calls in 200, 2000:
            outcomes = [outcome(problem, root, calls, seed) for seed in range(seeds)]
            covered, warned, either = np.mean(outcomes, axis=0)
            worst = min(worst, either)
            table.row(name, calls, covered, warned, either)
    sys.exit(int(worst < LEAST_PER_CASE))
