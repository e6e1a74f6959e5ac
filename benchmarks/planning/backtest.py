"""Plans in the backtest beside the textbook rule, with a lead time of 2.

The real histories are read from the folder that the environment variable SAFESTOCK_DATA names,
and left out without it; docs/planner.md says where they come from.
"""

import os
from pathlib import Path

from benchmarks.harness.table import Table
from benchmarks.planning.histories import REAL, SEASONAL, synthetic_histories
from safestock import backtest


def main() -> None:
    cases = {name: (frame, {}) for name, frame in synthetic_histories().items()}
    if folder := os.environ.get("SAFESTOCK_DATA"):
        real = {name: (Path(folder) / f, how) for name, (f, how, _) in REAL.items()}
        cases = real | {name: (Path(folder) / f"{name}.csv", {}) for name in SEASONAL} | cases
    versus = ("Textbook", ".1%"), ("Loss", "5.3f")
    table = Table(
        ("History", "<18"), ("Windows", ","), ("At 95%", ".1%"), *versus, ("At 99%", ".1%"), *versus
    )
    for name, (history, options) in cases.items():
        cells = []
        for target in (0.95, 0.99):
            summary = backtest(history, lead_time=2, in_stock=target, **options).summary
            cells += [*summary["in_stock"], summary["relative_loss"].iloc[0]]
        table.row(name, summary["windows"].iloc[0], *cells)
