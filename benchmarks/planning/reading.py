"""The whole `safestock plan` command on two million transaction rows, against `pandas.read_csv`.

pandas is several times quicker when it can keep text in pyarrow, so it is timed both ways. Its
times leave out the start of Python and the import; the command's include them.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness.processes import run_python
from benchmarks.harness.table import Table
from benchmarks.harness.timing import machine
from benchmarks.planning.speed import measure

ROWS, ITEMS, DAYS = 2_000_000, 4000, 730
ROUNDS = 3


def write_transactions(path):
    """Invoice lines with their own time stamps, 2% of them cancelling the line before."""
    rng = np.random.default_rng(1)
    item = (ITEMS * rng.random(ROWS) ** 2).astype(int)
    quantity = rng.geometric(0.15, ROWS)
    cancelled = np.arange(1, ROWS, 50)
    item[cancelled], quantity[cancelled] = item[cancelled - 1], -quantity[cancelled - 1]
    seconds = np.sort(rng.integers(DAYS, size=ROWS) * 86400 + rng.integers(28800, 64800, ROWS))
    table = {
        "InvoiceNo": 500_000 + np.arange(ROWS) // 8,
        "StockCode": np.array([f"S{n:05}" for n in range(ITEMS)], object)[item],
        "Description": np.array([f"PRODUCT NUMBER {n}" for n in range(ITEMS)], object)[item],
        "Quantity": quantity,
        "InvoiceDate": np.datetime64("2023-01-01") + seconds.astype("timedelta64[s]"),
        "UnitPrice": rng.uniform(0.5, 20, ITEMS).round(2)[item],
    }
    pd.DataFrame(table).to_csv(path, index=False)


def seconds(setup, call):
    """The least CPU seconds of the call, each time in a new interpreter."""
    program = f"import sys, time; {setup}; t = time.process_time(); {call}; "
    return min(run_python(program + "print(time.process_time() - t)") for _ in range(ROUNDS))


def main() -> None:
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "demand.csv"
        # Made in another process, as a child's peak memory starts from its parent's.
        program = f"from {__name__} import *; write_transactions({str(path)!r})"
        subprocess.run([sys.executable, "-c", program], check=True)
        read_csv = f"pandas.read_csv({str(path)!r})"
        plain = seconds("sys.modules['pyarrow'] = None; import pandas", read_csv)
        arrow = seconds("import pandas", read_csv)
        reading = seconds("from safestock import read_history", f"read_history({str(path)!r})")
        _, whole, megabytes = measure(path, ROUNDS)
    ratios = ("to pandas", ".1f"), ("to pandas with pyarrow", ".1f")
    table = Table(("call", "<28"), ("CPU s", ".2f"), *ratios, ("MB", "4.0f"))
    for name, time, memory in (
        ("pandas.read_csv", plain, None),
        ("pandas.read_csv with pyarrow", arrow, None),
        ("read_history", reading, None),
        ("safestock plan", whole, megabytes),
    ):
        table.row(name, time, time / plain, time / arrow, memory)
    print("Target for safestock plan: 2.5 times pandas.read_csv, in at most 670 MB.")
