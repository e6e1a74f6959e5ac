"""Errors of TailProblem: against the floor, in t and m, by method, and against OpenTURNS.

Run as `python -m benchmarks.tail_tables`, or name some of the tables. Errors are relative root
mean square errors of the probability.
"""

import json
import math
import sys
import warnings
from dataclasses import asdict, astuple
from pathlib import Path

import numpy as np

from benchmarks.peers import run_peer
from benchmarks.tail_cases import Compiled
from safestock import AccuracyWarning, Normal, TailProblem, tail_probability
from safestock.tail import TwoStage, recommend_method
from tests.tail.cases import REFERENCES, Wavy

CALLS = 20_000
COMPARED = "centred_normal", "gamma_season", "exponential_offset"


def rmse(values, truth):
    return math.sqrt(np.mean((np.array(values, dtype=float) / truth - 1) ** 2))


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
    print(f"{'case':<20}{'floor':>8}{'auto':>8}{'ratio':>7}{'two_stage':>11}")
    for number, (name, case) in enumerate(REFERENCES.items()):
        run, truth, least = Compiled(case.problem).evaluate, case.probability, floor(case)
        auto = error(lambda s, p=case.problem: p.estimate(rng=s), truth, 400, 400 * number)
        paper = error(
            lambda s, f=run: f(method="two_stage", n=100_000, rng=s).probability, truth, 100
        )
        bound, ratio = (f"{least:.2%}", f"{auto / least:.2f}") if least else ("-", "-")
        print(f"{name:<20}{bound:>8}{auto:>8.2%}{ratio:>7}{paper:>11.2%}", flush=True)


def rates():
    """Equation 4 of Lam (2012) bounds the squared error by sqrt(n) / m + n / t."""
    print("two_stage: normal terms, root at 0.7 n, slope 1, noise 3 (150 runs each)")
    print(f"{'n':>6}{'t':>9}{'t x MSE':>10}{'|':>3}{'m':>9}{'m x MSE / sqrt n':>18}")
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
            print(
                f"{terms:>6}{size:>9,}{t_mse:>10.2f}{'|':>3}{size:>9,}{m_mse / terms**0.5:>18.2f}"
            )


def methods():
    """At one total cost; the mixture pays for a call and a sample each time."""
    print(f"two_stage against mixture at a cost of {CALLS:,} calls (50 runs each)")
    print(
        f"{'case':<20}{'sample cost':>12}{'noisy':>8}{'noise-free':>12}{'mixture':>9}  recommended"
    )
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
            print(f"{name:<20}{cost:>12}{noisy:>8.1%}{free:>12.1%}{mixture:>9.1%}  {advice}")


def openturns():
    print("Against OpenTURNS, which is given the law of the sum (20 runs each)")
    print(f"{'case':<20}{'function':<12}{'method':<22}{'failed':>7}{'error':>10}{'calls':>8}")
    problems = {
        (name, kind): problem
        for name in COMPARED
        for kind, problem in (
            ("noise-free", REFERENCES[name].noise_free),
            ("noisy", REFERENCES[name].problem),
        )
    }
    inputs = [
        [type(p.summand).__name__, asdict(p.summand), p.terms, astuple(p.simulator), p.threshold]
        for p in problems.values()
    ]
    program = Path(__file__).with_name("tail_openturns.py").read_text()
    version, outcomes = run_peer("openturns", f"{program}\nmain({json.dumps(inputs)}, 20, {CALLS})")
    for ((name, kind), problem), theirs in zip(problems.items(), outcomes, strict=True):
        ours = {"safestock": CALLS} | ({} if kind == "noisy" else {"safestock, calls=50": 50})
        for label, calls in ours.items():
            found = [problem.evaluate(calls=calls, rng=seed) for seed in range(20)]
            theirs[label] = [(each.probability.value, each.calls) for each in found]
        for method, runs in theirs.items():
            line = f"{name:<20}{kind:<12}{method:<22}{1 - len(runs) / 20:>7.0%}"
            if runs:
                values, calls = zip(*runs, strict=True)
                line += (
                    f"{rmse(values, REFERENCES[name].probability):>10.2g}{np.mean(calls):>8,.0f}"
                )
            print(line)
    print(f"OpenTURNS {version}")


TABLES = {table.__name__: table for table in (accuracy, rates, methods, openturns)}

if __name__ == "__main__":
    warnings.simplefilter("default", AccuracyWarning)
    for chosen in sys.argv[1:] or TABLES:
        TABLES[chosen]()
        print()
