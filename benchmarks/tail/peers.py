"""Errors and calls against OpenTURNS, with and without noise."""

import json
from dataclasses import asdict, astuple
from pathlib import Path

import numpy as np

from benchmarks.harness.processes import run_peer
from benchmarks.harness.table import Table
from benchmarks.tail.errors import CALLS, COMPARED, rmse
from tests.tail.cases import REFERENCES

RUNS = 20


def main() -> None:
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
    program = Path(__file__).with_name("openturns_side.py").read_text()
    program += f"\nreport({json.dumps(inputs)}, {RUNS}, {CALLS})"
    version, outcomes = run_peer("openturns", program)
    print(f"Against OpenTURNS {version}, which is given the law of the sum ({RUNS} runs each)")
    names = ("case", "<18"), ("function", "<10"), ("method", "<19")
    table = Table(*names, ("failed", ".0%"), ("error", "8.2g"), ("calls", "6,.0f"))
    for ((name, kind), problem), theirs in zip(problems.items(), outcomes, strict=True):
        ours = {"safestock": CALLS} | ({} if kind == "noisy" else {"safestock, calls=50": 50})
        for label, calls in ours.items():
            found = [problem.evaluate(calls=calls, rng=seed) for seed in range(RUNS)]
            theirs[label] = [(each.probability.value, each.calls) for each in found]
        for method, runs in theirs.items():
            error = spent = None
            if runs:
                values, calls = zip(*runs, strict=True)
                error, spent = rmse(values, REFERENCES[name].probability), np.mean(calls)
            table.row(name, kind, method, 1 - len(runs) / RUNS, error, spent)
