"""Fill rates achieved in the backtest: of all demand, and in brackets for the average item.

The histories are read from the folder that the environment variable SAFESTOCK_DATA names;
docs/planner.md says where they come from.
"""

import os
from pathlib import Path

from benchmarks.harness.table import Table
from benchmarks.planning.histories import SEASONAL
from safestock import backtest

CASES = [(2, 0.95), (2, 0.99), (8, 0.95), (8, 0.99)]


def main() -> None:
    if not (folder := os.environ.get("SAFESTOCK_DATA")):
        raise SystemExit("set SAFESTOCK_DATA to the folder of the histories")
    table = Table(("History", "<16"), *((f"{p:.0%}, lead time {lead}", "") for lead, p in CASES))
    for name in SEASONAL:
        cells = []
        for lead_time, target in CASES:
            result = backtest(Path(folder) / f"{name}.csv", lead_time=lead_time, fill_rate=target)
            average = result.items.query("demand > 0")["fill_rate"].mean()
            cells.append(f"{result.summary['fill_rate'].iloc[0]:.1%} ({average:.1%})")
        table.row(name, *cells)
