"""Default calls on random realistic systems, each judged by a plain simulation.

A system depends only on the seed and its number, so `--first N --count 1` tries one again. Faults
and slow calls are printed as they are met.
"""

import importlib
import logging
import sys
import zlib
from typing import Annotated

import numpy as np
import typer

from benchmarks.harness.judge import Judge
from benchmarks.harness.options import some_of
from benchmarks.harness.table import Table

SWEPT = ("serial", "reorder", "perishable", "lost_sales", "tail")
_SLOW_SECONDS = 5


def sweep(model: str, seed: int, numbers: range) -> Judge:
    try_one = importlib.import_module(f"benchmarks.{model}.sweep").try_one
    judge = Judge()
    for number in numbers:
        own = Judge()
        label = try_one(np.random.default_rng([zlib.crc32(model.encode()), seed, number]), own)
        judge.seconds += own.seconds
        faults = [f"{model} {number}, {label}: {fault}" for fault in own.faults]
        judge.faults += faults
        if max(own.seconds, default=0) > _SLOW_SECONDS:
            print(f"{model} {number}, {label}: {np.round(own.seconds, 1)} s", file=sys.stderr)
        for fault in faults:
            print(fault, file=sys.stderr)
        judge.warned, judge.compared = judge.warned + own.warned, judge.compared + own.compared
    return judge


def main(
    models: some_of(SWEPT) = None,
    count: Annotated[int, typer.Option(min=1, help="Systems of each model.")] = 300,
    seed: int = 0,
    first: int = 0,
) -> None:
    logging.getLogger("safestock").setLevel(logging.ERROR)
    counts = [(name, ",") for name in ("calls", "numbers compared", "faults", "warned")]
    times = [(name, ".3f") for name in ("median s", "nine in ten", "slowest")]
    table, faults = Table(("model", "<10"), *counts, *times), 0
    for model in models or SWEPT:
        judge = sweep(model, seed, range(first, first + count))
        tally = len(judge.seconds), judge.compared, len(judge.faults), judge.warned
        table.row(model, *tally, *np.quantile(judge.seconds, [0.5, 0.9, 1]))
        faults += len(judge.faults)
    sys.exit(bool(faults))
