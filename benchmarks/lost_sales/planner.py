"""What lost sales and a shelf life add to the time of a plan for 2,674 items.

The items are those of `planning speed`. Times are CPU seconds of `plan`, reading included.
"""

import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness.table import Table
from benchmarks.harness.timing import best_times, machine
from benchmarks.planning.speed import parts
from safestock import plan

ASKED = {"waiting": {}, "lost": {"lost_sales": True}, "lost, life of 12": {"shelf_life": 12}}


def main() -> None:
    name, history = parts(np.random.default_rng(0))
    print(f"{machine()}; {name}")
    with tempfile.TemporaryDirectory() as folder:
        history.to_csv(path := Path(folder) / "demand.csv")
        calls = {
            label: partial(plan, path, lead_time=2, fill_rate=0.95, **asked)
            for label, asked in ASKED.items()
        }
        times = best_times(calls, rounds=3, clock=time.process_time)
    table = Table(("unmet demand", "<16"), ("seconds", ".2f"), ("ratio", ".1f"))
    for label, seconds in times.items():
        table.row(label, seconds, seconds / times["waiting"])
