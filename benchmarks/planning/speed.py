"""Time and memory of the whole `safestock plan` command, start-up included.

The 2,674 items are the car parts if the environment variable SAFESTOCK_DATA names a folder with
carparts_monthly_wide.csv, and otherwise a synthetic history of the same shape.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness.table import Table
from benchmarks.harness.timing import machine

PARTS, MONTHS = 2674, 51


def parts(rng):
    path = Path(os.environ.get("SAFESTOCK_DATA", "")) / "carparts_monthly_wide.csv"
    if path.exists():
        return "car parts", pd.read_csv(path, index_col=0).astype("Int64")
    demand = rng.negative_binomial(rng.uniform(0.1, 1, (PARTS, 1)), 0.5, (PARTS, MONTHS))
    months = pd.period_range("2020-01", periods=MONTHS, freq="M")
    return "synthetic parts", pd.DataFrame(demand, 10**7 + np.arange(PARTS), months)


def measure(path, rounds):
    """The least wall and CPU seconds, and the peak memory in MB, of the command on this file."""
    command = [sys.executable, "-m", "safestock", "plan", path, "--lead-time", "2"]
    command += ["--in-stock", "0.99", "-o", path.with_name("plan.csv")]
    runs = []
    for _ in range(rounds):
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"safestock plan failed on {path.name}")
        megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        runs.append((time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes))
    return np.min(runs, axis=0)


def main() -> None:
    print(machine())
    name, small = parts(np.random.default_rng(0))
    large = pd.concat([small.set_axis([f"{p}-{k}" for p in small.index]) for k in range(10)])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "demand.csv"
        small.to_csv(path)
        base = measure(path, 3)
        large.to_csv(path)
        tenfold = measure(path, 2)
    columns = ("wall s", ".2f"), ("CPU s", ".2f"), ("MB", "4.0f"), ("target", "<10")
    table = Table(("history", "<34"), *columns)
    for label, figures, target in (
        (f"{len(small):,} {name}", base, "3 s"),
        (f"{len(large):,} items ({tenfold[0] / base[0]:.1f} times as long)", tenfold, "12 x, 1 GB"),
    ):
        table.row(label, *figures, target)
