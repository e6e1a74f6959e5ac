"""Tables 1 and 2 of Glasserman and Liu (1996), computed anew beside the exact values."""

import warnings

from benchmarks.harness.table import Table
from safestock import AccuracyWarning, Exponential, SerialSystem

# Utilisation: the levels of stage 1, and the paths or cycles that each method gets.
ROWS = {0.6: ((1, 3, 5), 200_000), 0.8: ((1, 3, 7), 200_000), 0.98: ((30, 45, 60), 10_000)}
# The paper's "Exact" columns. Its six entries at utilisation 0.98 are slightly low.
TABLES = {
    "Table 1: stockout probability": (
        "stockout_probability",
        ("tilted", "naive", "simulation"),
        (0.01561, 0.00132, 0.000128, 0.1649, 0.0624, 0.00964, 0.2623, 0.14276, 0.0777),
    ),
    "Table 2: average backlog": (
        "backlog",
        ("regenerative", "randomized", "randomized_control", "naive", "simulation"),
        (0.0125, 0.0011, 0.000112, 0.3434, 0.1335, 0.02076, 6.4680, 3.5204, 1.9161),
    ),
}


def main() -> None:
    warnings.simplefilter("ignore", AccuracyWarning)
    print("Two stages, capacities 2 and 1, gap 3, exponential demand; estimate (standard error)")
    for title, (measure, methods, printed) in TABLES.items():
        print(f"\n{title}")
        columns = ("load", ""), ("level", ""), ("n", "6"), ("printed", "8"), ("exact", "11.6g")
        table = Table(*columns, *((method, "20") for method in methods))
        rows = ((load, level, n) for load, (levels, n) in ROWS.items() for level in levels)
        for seed, ((load, level, n), paper) in enumerate(zip(rows, printed, strict=True)):
            line = SerialSystem(Exponential(load), capacity=[2, 1], base_stock=[level, level + 3])
            runs = [line.estimate(measure, method=method, n=n, rng=seed) for method in methods]
            cells = (f"{run:.5g} ({run.stderr:.1e})" for run in runs)
            table.row(load, level, n, paper, line.estimate(measure), *cells)
