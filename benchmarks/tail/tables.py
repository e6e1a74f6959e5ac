"""Errors against the floor, in the paper's t and m, and by method.

Errors are relative root mean square errors of the probability.
"""

import math
import warnings

import numpy as np

from benchmarks.harness.options import some_of
from benchmarks.harness.table import Table
from benchmarks.tail.compiled import Compiled
from benchmarks.tail.errors import CALLS, COMPARED, rmse
from safestock import AccuracyWarning, Normal, TailProblem, tail_probability
from safestock.tail import TwoStage, recommend_method
from tests.tail.cases import REFERENCES, Wavy


def error(estimate, truth, runs, first=0):
    return rmse([float(estimate(seed)) for seed in range(first, first + runs)], truth)


def floor(case):
    """The error of spending every call at the root; None on a lattice."""
    law, step = case.problem.summand, case.root_floor(CALLS)
    levels = [case.root - step, case.root + step]
    low, high = tail_probability(law, terms=case.problem.terms, threshold=levels).value
    return None if law.is_discrete else math.log(low / high) / 2


def accuracy():
    print(f"Error at {CALLS:,} calls (auto: 400 runs; two_stage: 100)")
    columns = ("floor", ".2%"), ("auto", "5.2%"), ("ratio", ".2f"), ("two_stage", ".2%")
    table = Table(("case", "<18"), *columns)
    for number, (name, case) in enumerate(REFERENCES.items()):
        run, truth, least = Compiled(case.problem).evaluate, case.probability, floor(case)
        auto = error(lambda s, p=case.problem: p.estimate(rng=s), truth, 400, 400 * number)
        paper = error(
            lambda s, f=run: f(method="two_stage", n=100_000, rng=s).probability, truth, 100
        )
        table.row(name, least, auto, auto / least if least else None, paper)


def rates():
    """Equation 4 of Lam (2012) bounds the squared error by sqrt(n) / m + n / t."""
    print("two_stage: normal terms, root at 0.7 n, slope 1, noise 3 (150 runs each)")
    table = Table(("n", "4"), ("t or m", ","), ("t x MSE", ".2f"), ("m x MSE / sqrt n", ".2f"))
    for terms in 10, 160, 2560:
        problem = TailProblem(
            Normal(0, 1),
            terms=terms,
            simulator=Wavy(noise=3),
            threshold=0.7 * terms,
            slope_bounds=(0.9, 1.1),
        )
        run, plain = Compiled(problem).evaluate, problem.replace(simulator=None, slope_bounds=None)
        truth = plain.estimate("log_probability").value
        for size in 2000, 10_000, 50_000:
            # Each stage alone: the exact tail at the root found, and sampling at the true root.
            roots = [
                run(method="two_stage", calls=size, n=2000, rng=s).root.value for s in range(150)
            ]
            first = plain.replace(threshold=roots).estimate("log_probability").value
            second = [
                plain.estimate("log_probability", method="two_stage", n=size, rng=s).value
                for s in range(150)
            ]
            t_mse, m_mse = (
                size * rmse(np.exp(np.array(x) - truth), 1) ** 2 for x in (first, second)
            )
            table.row(terms, size, t_mse, m_mse / terms**0.5)


def methods():
    """At one total cost; the mixture pays for a call and a sample each time."""
    print(f"two_stage against mixture at a cost of {CALLS:,} calls (50 runs each)")
    errors = ("noisy", ".1%"), ("noise-free", ".1%"), ("mixture", ".1%")
    table = Table(("case", "<18"), ("sample cost", "g"), *errors, ("recommended", "<"))
    for name in COMPARED:
        case = REFERENCES[name]
        for cost in 0.1, 10:
            costs, clean = {"call_cost": 1, "sample_cost": cost}, case.noise_free
            runs = [
                (Compiled(case.problem), TwoStage(**costs), CALLS),
                (clean, TwoStage(**costs), CALLS),
                (clean, "mixture", int(CALLS / (1 + cost))),
            ]
            noisy, free, mixture = (
                rmse(
                    [p.evaluate(method=m, calls=calls, rng=s).probability.value for s in range(50)],
                    case.probability,
                )
                for p, m, calls in runs
            )
            advice = recommend_method(clean, rng=0, **costs).method
            table.row(name, cost, noisy, free, mixture, advice)


TABLES = {"accuracy": accuracy, "rates": rates, "methods": methods}


def main(tables: some_of(TABLES) = None) -> None:
    warnings.simplefilter("default", AccuracyWarning)
    for name in tables or TABLES:
        TABLES[name]()
        print()
