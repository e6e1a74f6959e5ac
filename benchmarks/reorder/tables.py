"""Tables 1 and 2 of Vazquez-Abad and Cepeda-Jüneman anew, with efficiencies.

As in the paper, an entry is the SPA term, which is minus the derivative of the cost in s,
from 5,000 periods (and 5,000 cycles off line).
"""

import time
import warnings

from benchmarks.harness.table import Table
from benchmarks.harness.timing import machine, timed
from safestock import AccuracyWarning
from safestock.reorder import Phantom
from tests.reorder.cases import REFERENCE, system_of

ROWS = {
    "Exp(1/3)": "phantom_paper_exp3",
    "Exp(1/5)": "phantom_paper_exp5",
    "Exp(1/10)": "phantom_paper_exp10",
    "U(0,6)": "phantom_paper_uniform6",
    "U(0,12)": "phantom_paper_uniform12",
    "U(0,20)": "phantom_paper_uniform20",
}
TABLES = {
    "Table 1: off-line simulations": {
        "spa_left": "table1_left",
        "spa_right": "table1_right",
        "spa_two_sided": "table1_two_sided",
    },
    "Table 2: two-sided SPA": {"spa_two_sided": "table2_offline", "phantom": "table2_phantom"},
}
METHODS = {
    "spa_left": "spa_left",
    "spa_right": "spa_right",
    "spa_two_sided": "spa_two_sided",
    "phantom": "phantom",
    "one phantom": Phantom(parallel=False),
    "fu_hu": "fu_hu",
    "simulation": "simulation",
}


def derivative(system, method, n, seed):
    return system.gradient(wrt="reorder_point", method=method, n=n, rng=seed)[0]


def print_table(title, columns):
    print(f"\n{title} (the printed figure in brackets)")
    table = Table(("demand", "<9"), ("exact", "7.4f"), *((method, "24") for method in columns))
    for label, name in ROWS.items():
        system = system_of(name)
        cells = [-derivative(system, "exact", None, 0).value]
        for method, key in columns.items():
            found, printed = derivative(system, method, 5000, 0), REFERENCE[name]["printed"][key]
            cells.append(f"{-found.value:.3f} ± {found.high - found.value:.3f} [{printed:.3f}]")
        table.row(label, *cells)


def inefficiency(system, method, n=500_000):
    """Variance times CPU seconds, from a run long enough for its set-up not to count."""
    seconds, found = timed(lambda: derivative(system, method, n, 1), time.process_time)
    return found.stderr**2 * seconds


def print_efficiencies():
    print("\nEfficiency, 1 / (variance x CPU time), as a multiple of two-sided off-line SPA's")
    table = Table(("demand", "<9"), *((method, ".3g") for method in METHODS))
    for label, name in ROWS.items():
        costs = {key: inefficiency(system_of(name), method) for key, method in METHODS.items()}
        table.row(label, *(costs["spa_two_sided"] / cost for cost in costs.values()))


def main() -> None:
    print(machine())
    warnings.simplefilter("ignore", AccuracyWarning)  # spa_right on U(0,6) has infinite variance
    for title, columns in TABLES.items():
        print_table(title, columns)
    print_efficiencies()
