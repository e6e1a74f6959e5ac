"""What two workers gain, beside two processes; and what a Dask cluster costs.

The target is 1.8 times, or 90% of the gain of two separate processes; and under 5% for Dask.
"""

import itertools
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Annotated

import numpy as np
import typer

import safestock as ss
from benchmarks.engine import line
from benchmarks.harness.table import Table
from benchmarks.harness.timing import machine, seconds

LEAST_GAIN, LEAST_SHARE_OF_PROCESSES, MOST_DASK_COST = 1.8, 0.9, 0.05
UNWATCHED = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.gil.enabled": False,
}

LINE = ss.SerialSystem(
    ss.Gamma(2.5, 3.2), capacity=[14, 10], lead_time=[1, 1], base_stock=[30, 60],
    holding_cost=[2, 1], shortage_cost=40,
)  # fmt: skip
STORE = ss.ReorderSystem(
    ss.Poisson(8), reorder_point=25, order_up_to=50, lead_time=2, holding_cost=1, shortage_cost=9
)
BANK = ss.PerishableSystem(
    supply={"O": 25, "AB": 20}, demand={"O": 20, "AB": 30}, shelf_life=1, substitutes={"AB": ["O"]}
)
SUM = ss.TailProblem(ss.Exponential(1), terms=26, threshold=60)
UNIFORM_SUM = ss.TailProblem(ss.Uniform(0, 1), terms=26, threshold=20)


def simulation(model, measure, method="simulation"):
    return lambda n: partial(model.estimate, measure, method=method, n=n, rng=0)


def exact_lines(n):
    lines = [LINE.replace(base_stock=[30 + i / n, 60 + i / n]) for i in range(n)]
    return partial(ss.evaluate_many, lines, "cost", method="exact")


def simulated_stores(n):
    stores = [STORE.replace(order_up_to=50 + i % 30) for i in range(n)]
    return partial(ss.evaluate_many, stores, "cost", method="simulation", n=500_000, rng=0)


def objective_values(**options):
    def call(n):
        points = np.linspace([30, 60], [31, 61], n)
        return partial(LINE.objective("cost", **options).values, points)

    return call


# Each makes a call of size n, and comes with an n that takes a few milliseconds.
JOBS = {
    "line, tilted": (simulation(line.LINE, line.MEASURE, "tilted"), 10_000),
    "line, simulation": (simulation(LINE, "cost"), 2000),
    "store, simulation": (simulation(STORE, "cost"), 100_000),
    "shelves, simulation": (simulation(BANK, "total_lost_rate"), 100_000),
    "tilted sums of one draw": (simulation(SUM, "probability"), 100_000),
    "tilted sums of 26 draws": (simulation(UNIFORM_SUM, "probability"), 10_000),
    "f.values, exact": (objective_values(method="exact"), 64),
    "f.values, simulated": (objective_values(method="simulation", n=500, rng=0), 4),
    "evaluate_many, exact": (exact_lines, 4),
    "evaluate_many, simulated": (simulated_stores, 4),
}


def time_of(name: str, n: int, workers: object = 1) -> float:
    return seconds(partial(JOBS[name][0](n), workers=workers))


def size_for(name: str, length: float) -> int:
    n = JOBS[name][1]
    while (took := min(time_of(name, n), time_of(name, n))) < length / 3:
        n *= 2
    return max(round(n * length / took), 2)


def threads(names: list[str], lengths: list[float], rounds: int) -> bool:
    table = Table(
        ("job", "<26"), ("seconds", ".2f"), ("two workers", ".2f"), ("two processes", ".2f"),
        ("met", "<3"),
    )  # fmt: skip
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for the two processes, which share the cores
    met = []
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        for name, length in itertools.product(names, lengths):
            time = partial(time_of, name, size_for(name, length))
            list(pool.map(time, [1, 1]))  # both start before either is timed
            # They take turns, so that a slow spell of the machine falls on all of them.
            times = [(time(1), time(2), max(pool.map(time, [1, 1]))) for _ in range(rounds)]
            one, two, both = np.min(times, axis=0)
            gain, ideal = one / two, 2 * one / both
            met.append(gain >= min(LEAST_GAIN, LEAST_SHARE_OF_PROCESSES * ideal))
            table.row(name, one, gain, ideal, "yes" if met[-1] else "no")
    return all(met)


def cluster(length: float) -> bool:
    """The target is judged without Dask's watching of itself, which costs as much with no job."""
    import dask
    import distributed

    job = partial(time_of, "line, tilted")
    n = int(length * 2e7 / job(2 * 10**7, 2))
    on_threads = job(n, 2)
    print(f"n={n:.2g}: {on_threads:.1f} s on two threads")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    for name, settings in ("as it comes", {}), ("not watching itself", UNWATCHED):
        with (
            dask.config.set(settings),
            distributed.Client(n_workers=2, threads_per_worker=1, **local) as client,
        ):
            job(10**7, client.get_executor())
            cost = job(n, client.get_executor()) / on_threads - 1
        print(f"Dask {name}: {cost:+.1%}")
    return cost < MOST_DASK_COST


def main(
    rounds: Annotated[int, typer.Option(min=1, help="Timings of each job.")] = 7,
    dask: Annotated[float, typer.Option(min=0, help="Seconds of Dask's job; 0 for none.")] = 30,
    only: Annotated[str, typer.Option(help="Time the jobs with this in their name.")] = "",
) -> None:
    print(machine())
    met = threads([name for name in JOBS if only in name], [0.1, 0.5], rounds)
    sys.exit(not ((not dask or cluster(dask)) and met))
