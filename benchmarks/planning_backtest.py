"""How plans hold up in the backtest, beside the textbook rule, with a lead time of 2.

    python -m benchmarks.planning_backtest

The real histories are read from the folder that the environment variable SAFESTOCK_DATA names,
and left out without it; docs/planner.md says where they come from.
"""

import os
from pathlib import Path

from benchmarks.planning.histories import REAL, synthetic_histories
from safestock import backtest


def main():
    cases = {name: (frame, {}) for name, frame in synthetic_histories().items()}
    if folder := os.environ.get("SAFESTOCK_DATA"):
        cases = {name: (Path(folder) / f, how) for name, (f, how, _) in REAL.items()} | cases
    print("| History | Windows | At 95% | Textbook | Loss | At 99% | Textbook | Loss |")
    print("| --- |" + " ---: |" * 7)
    for name, (history, options) in cases.items():
        cells = []
        for target in (0.95, 0.99):
            summary = backtest(history, lead_time=2, in_stock=target, **options).summary
            cells += [f"{share:.1%}" for share in summary["in_stock"]]
            cells.append(f"{summary['relative_loss'].iloc[0]:.3f}")
        print(f"| {name} | {summary['windows'].iloc[0]:,} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
