"""Optima and simulation against stockpyl and SimOpt.

Both are installed on first use. Times are CPU seconds on one core.
"""

import time
from functools import partial

import numpy as np

from benchmarks.harness.processes import run_peer
from benchmarks.harness.table import Table
from benchmarks.harness.timing import machine, timed
from safestock import Exponential, Poisson, ReorderSystem
from safestock.reorder import Horizon

MEANS = (10, 25, 50, 75)
RUNS = 10

STOCKPYL = f"""
import json, time
from stockpyl.ss import s_s_discrete_exact
rows = []
for mean in {MEANS}:
    times = []
    for _ in range(3):
        start = time.process_time()
        s, S, cost = s_s_discrete_exact(1, 9, 64, True, mean)
        times.append(time.process_time() - start)
    rows.append([min(times), float(cost)])
print(json.dumps(rows))
"""

SIMOPT = f"""
import json, os, tempfile, time
folder = tempfile.TemporaryDirectory()
os.chdir(folder.name)  # SimOpt makes folders where it runs
from mrg32k3a.mrg32k3a import MRG32k3a
from simopt.experiment.run_solver import run_solver
from simopt.models.sscont import SSCont, SSContMinCost
from simopt.solvers.randomsearch import RandomSearch

model = SSCont(dict(s=600.0, S=800.0, n_days=50_000))
model.before_replicate([MRG32k3a(s_ss_sss_index=[0, i, 0]) for i in range(2)])
times = []
for _ in range(3):
    start = time.process_time()
    model.replicate()
    times.append(time.process_time() - start)

start = time.process_time()
runs, _ = run_solver(RandomSearch(), SSContMinCost(), {RUNS}, n_jobs=1)
seconds = (time.process_time() - start) / {RUNS}
found = [list(map(float, x)) for x in runs.groupby("mrep").last()["solution"]]
print(json.dumps([50_020 / min(times), seconds, found]))
"""

SSCONT = ReorderSystem(
    Exponential(100),
    reorder_point=600,
    order_up_to=800,
    lead_time=Poisson(6),
    holding_cost=1,
    setup_cost=36,
    unit_cost=2,
    unit_shortage_cost=4,
)
REPLICATION = Horizon(100, warm_up=20, initial_stock="reorder_point")


def cpu_timed(call, *arguments):
    return timed(partial(call, *arguments), time.process_time)


def against_stockpyl():
    def optimum(mean):
        return ReorderSystem(
            Poisson(mean), holding_cost=1, shortage_cost=9, setup_cost=64
        ).optimize()

    columns = ("stockpyl, ms", ".1f"), ("ours, ms", ".2f"), ("ratio", ".0f"), ("costs", "22")
    table = Table(("Poisson mean", "d"), *columns)
    for mean, (theirs, their_cost) in zip(MEANS, run_peer("stockpyl", STOCKPYL), strict=True):
        ours, best = min((cpu_timed(optimum, mean) for _ in range(30)), key=lambda run: run[0])
        costs = f"{their_cost:.6f}, {best.performance.cost.value:.6f}"
        table.row(mean, theirs * 1e3, ours * 1e3, theirs / ours, costs)


def against_simopt(n=1 << 23):
    their_rate, their_seconds, their_points = run_peer("simopt", SIMOPT)
    simulate = partial(SSCONT.evaluate, method="simulation", n=n)
    rate = n / min(cpu_timed(simulate)[0] for _ in range(5))
    print(
        f"\nPoisson(6) lead times, periods a second: SimOpt {their_rate:,.0f}, ours {rate:,.0f}, "
        f"{rate / their_rate:.0f} times as many"
    )

    def optimum(seed):
        return SSCONT.optimize(horizon=REPLICATION, rng=seed).system

    optimum(RUNS)  # SciPy loads on first use
    seconds, ours = zip(*(cpu_timed(optimum, seed) for seed in range(RUNS)), strict=True)
    theirs = [SSCONT.replace(reorder_point=s, order_up_to=s + gap) for s, gap in their_points]
    print(f"SSCONT-1, {RUNS} runs each, scored on the same 200,000 fresh replications")
    for name, systems, each in (
        ("random search", theirs, their_seconds),
        ("ours", ours, np.mean(seconds)),
    ):
        costs = [x.estimate("cost", horizon=REPLICATION, n=2e7, rng=99).value for x in systems]
        summary = f"mean {np.mean(costs):.1f}, {min(costs):.1f} to {max(costs):.1f}"
        print(f"  {name:<15}{summary}, {each:.3f} s a run")


def main() -> None:
    print(machine())
    against_stockpyl()
    against_simopt()
