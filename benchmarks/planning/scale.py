"""Planning many items: against statsforecast's AutoETS, at ten times the size, and on two workers.

statsforecast is run by the Python that STATSFORECAST_PYTHON names, or by this one; without it that
row is left out.
"""

import io
import json
import os
import subprocess
import sys
import time

import numpy as np
import pandas as pd

from benchmarks.harness.table import Table
from benchmarks.harness.timing import machine
from safestock.planning import Planner

WEEKS = 143
ASK = {"lead_time": 2, "fill_rate": 0.99}
AUTO_ETS = """
import sys, time, numpy as np
from statsforecast.models import AutoETS
first, *series = np.loadtxt(sys.stdin)
forecast = lambda y: AutoETS(season_length=52).forecast(y, 3, level=[98])
forecast(first)
start = time.process_time()
for y in series:
    forecast(y)
print((time.process_time() - start) / len(series))
"""


def history(items):
    rng, weeks = np.random.default_rng(0), np.arange(WEEKS)[:, None]
    season = np.exp(0.5 * np.cos(2 * np.pi * (weeks / 52.18 + rng.random(items))))
    demand = rng.poisson(rng.gamma(season * np.exp(rng.uniform(0, 6, items)) / 3, 3))
    mondays = pd.date_range("2022-01-03", periods=WEEKS, freq="7D")
    return pd.DataFrame(demand, mondays).add_prefix("part ")


def report_one(items, workers):
    """Print the wall seconds to read and to plan, the CPU seconds of both, and the peak MB."""
    import resource

    frame = history(items)
    Planner(frame.iloc[:, :9], **ASK).plan()
    start, cpu = time.perf_counter(), time.process_time()
    planner = Planner(frame, workers=workers, progress=lambda *_: None, **ASK)
    read = time.perf_counter()
    planner.plan()
    seconds = [read - start, time.perf_counter() - read, time.process_time() - cpu]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print([*seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)])


def measure(items, workers):
    program = f"from {__name__} import report_one; report_one({items}, {workers})"
    return json.loads(subprocess.check_output([sys.executable, "-c", program]))


def auto_ets_seconds():
    series = io.BytesIO()
    np.savetxt(series, history(11).T)
    python = os.environ.get("STATSFORECAST_PYTHON", sys.executable)
    done = subprocess.run([python, "-c", AUTO_ETS], input=series.getvalue(), capture_output=True)
    return None if done.returncode else float(done.stdout)


def main() -> None:
    print(machine())
    seconds = (("read s", ".2f"), ("plan s", ".2f"), ("CPU s", ".2f"))
    table, runs = Table(("items", "7,"), ("workers", "d"), *seconds, ("MB", "5.0f")), []
    for case in ((10_000, 1), (100_000, 1), (100_000, 2)):
        runs.append(measure(*case))
        table.row(*case, *runs[-1])
    small, large, shared = runs
    print()
    table = Table(("ratio", "<42"), ("measured", ".2f"), ("target", "<12"))
    if peer := auto_ets_seconds():
        table.row(
            "AutoETS over safestock, CPU per series", peer * 10_000 / small[2], "at least 100"
        )
    table.row("100,000 items over 10,000, CPU", large[2] / small[2], "at most 12")
    table.row("One worker over two, planning", large[1] / shared[1], "at least 1.7")
    table.row("One worker over two, with reading", sum(large[:2]) / sum(shared[:2]), "")
