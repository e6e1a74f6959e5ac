"""What the default calls cost, against their targets.

Times are in ticks. A tick is the time of 60,000 periods of the Numba (s, S) loop, measured beside
each call: about a millisecond on a 2 GHz core. Each figure is the median of several calls.

A call marked "new" builds its law and model afresh, with parameters that it has not seen. The
others reuse a prepared objective, or a model, at new levels. Exits with 1 if a target is missed.
"""

import sys
import warnings
from typing import Annotated

import numpy as np
import typer
from scipy import stats

from benchmarks.harness.catalogue import in_each_model
from benchmarks.harness.table import Table
from benchmarks.harness.ticks import ticks
from benchmarks.harness.timing import machine


def main(
    seed: Annotated[int, typer.Option(min=0, help="Draws other parameters.")] = 0,
    only: Annotated[str, typer.Option(help="Only the calls whose names contain this.")] = "",
) -> None:
    calls = [call for model in in_each_model("calls") for call in model.default_calls()]
    calls = [call for call in calls if only in call.name]
    if not calls:
        raise typer.BadParameter(f"no call's name contains {only!r}", param_hint="--only")
    warnings.simplefilter("ignore")
    print(machine())
    table = Table(("call", "<38"), ("ticks", "8.2f"), ("target", "g"), ("/ target", ".2f"))
    ratios = []
    for call in calls:
        # A stream for each call, so that its parameters do not depend on what ran before it.
        rng = np.random.default_rng([seed, *call.name.encode()])
        took = ticks(call.prepare(rng))
        ratios.append(took / call.target)
        table.row(call.name, took, call.target, ratios[-1])
    met = sum(ratio <= 1 for ratio in ratios)
    print(f"{met} of {len(ratios)} targets met; ", end="")
    print(f"geometric mean {stats.gmean(ratios):.2f} times the target")
    sys.exit(int(met < len(ratios)))
