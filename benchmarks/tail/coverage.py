"""The coverage test of each kind of interval."""

from functools import partial

import numpy as np

from benchmarks.harness.coverage import SEEDS, Case, check_coverage
from benchmarks.harness.options import Seeds, some_of
from benchmarks.tail.compiled import Compiled
from safestock import TailProblem, tail_probability
from tests.tail.cases import REFERENCES
from tests.tail.sums import SUMS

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


def convolution():
    """Sums without a closed form, seen through noise that leaves a few percent of error."""
    for calls in BUDGETS:
        for number, (name, (law, terms, tail, levels)) in enumerate(SUMS.items()):
            root, first = levels[1], number * SEEDS
            noise = (root - levels[0]) / 2

            def simulator(x, rng, noise=noise):
                return 2 * x + rng.normal(0, noise, x.shape)

            problem = TailProblem(
                law, terms=terms, threshold=2 * root, simulator=simulator, slope_bounds=(1, 4)
            )
            run = partial(problem.estimate, calls=calls)
            yield Case(
                f"convolution, {name}, {calls:,}",
                lambda seed, run=run, first=first: run(rng=first + seed),
                tail(root),
            )


KINDS = {
    "auto": lambda: references("auto", BUDGETS, auto),
    "convolution": convolution,
    "two_stage": lambda: references("two_stage", BUDGETS, two_stage),
    "mixture": lambda: references("mixture", BUDGETS, mixture),
    "tilting": lambda: references("tilting", (1000, 20_000), tilting),
    "observations": lambda: references("observations", (30, 3000), observations),
}


def main(kinds: some_of(KINDS) = None, seeds: Seeds = SEEDS) -> None:
    check_coverage({kind: KINDS[kind]() for kind in kinds or KINDS}, seeds)
