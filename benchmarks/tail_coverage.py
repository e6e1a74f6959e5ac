"""The coverage test of every kind of interval of TailProblem.

Run as `python -m benchmarks.tail_coverage`, or name some of the groups.
"""

import math
import sys
import warnings

import numpy as np

from benchmarks.coverage import SEEDS, Case, report_coverage
from benchmarks.tail_cases import Compiled
from safestock import AccuracyWarning, tail_probability
from tests.tail.cases import REFERENCES, Wavy, covers, normal_problem

BUDGETS = 2000, 20_000


def references(label, sizes, estimate):
    """Each reference problem at each size; `estimate(case)` gives a function of (size, seed)."""
    for size in sizes:
        for number, (name, case) in enumerate(REFERENCES.items()):
            run, first = estimate(case), number * SEEDS
            yield Case(
                f"{label}, {name}, {size:,}",
                lambda seed, run=run, size=size, first=first: run(size, first + seed),
                case.probability,
            )


def auto(case):
    return lambda calls, seed: case.problem.estimate(calls=calls, rng=seed)


def two_stage(case):
    run = Compiled(case.problem).evaluate
    return lambda calls, seed: run(method="two_stage", calls=calls, n=calls, rng=seed).probability


def mixture(case):
    problem = case.noise_free
    return lambda calls, seed: problem.estimate(method="mixture", calls=calls, rng=seed)


def tilting(case):
    law, options = case.problem.summand, {"terms": case.problem.terms, "threshold": case.root}
    return lambda n, seed: tail_probability(law, method="simulation", n=n, rng=seed, **options)


def observations(case):
    def run(size, seed):
        data = case.problem.summand.sample(size, rng=np.random.default_rng([1, seed]))
        return case.problem.replace(observations=data).estimate(calls=2000, rng=seed)

    return run


def kink(x, rng):
    return x + 9 * np.maximum(x - 30, 0) + rng.normal(0, 3, x.shape)


def curved() -> bool:
    """Few calls and slopes that vary 10- to 19-fold: an interval must cover, or warn."""
    problems = {"kink at the root": (normal_problem(kink, 30, (1, 10)), 30)}
    for period in 1, 3:
        for place, phase in ("most bent", 0.5), ("flattest", 1):
            wavy, root = Wavy(0, 1, 0.9 * period, period, 3), period * math.pi * (8 + phase)
            problem = normal_problem(wavy, wavy.mean(root), (0.1, 1.9))
            problems[f"period {period}, root where {place}"] = problem, root
    print(f"{'curved':<40}{'calls':>8}{'covered':>9}{'warned':>8}{'either':>8}")
    worst = 1.0
    for name, (problem, root) in problems.items():
        for calls in 200, 2000:
            outcomes = []
            for seed in range(SEEDS):
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always", AccuracyWarning)
                    covered = covers(problem.estimate("root", calls=calls, rng=seed), root)
                outcomes.append((covered, bool(caught), covered or bool(caught)))
            covered, warned, either = np.mean(outcomes, axis=0)
            worst = min(worst, either)
            print(f"{name:<40}{calls:>8,}{covered:>9.1%}{warned:>8.1%}{either:>8.1%}", flush=True)
    return bool(worst >= 0.9)


GROUPS = {
    "auto": lambda: report_coverage(references("auto", BUDGETS, auto)),
    "two_stage": lambda: report_coverage(references("two_stage", BUDGETS, two_stage)),
    "mixture": lambda: report_coverage(references("mixture", BUDGETS, mixture)),
    "tilting": lambda: report_coverage(references("tilting", (1000, 20_000), tilting)),
    "observations": lambda: report_coverage(references("observations", (30, 3000), observations)),
    "curved": curved,
}

if __name__ == "__main__":
    passed = [GROUPS[name]() for name in sys.argv[1:] or GROUPS]
    sys.exit(not all(passed))
