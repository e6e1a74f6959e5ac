"""Runs on a real Dask cluster of two processes, on this machine's loopback address."""

import os
import signal
import time

import numpy as np
import pytest

import safestock as ss
from safestock._engine import ordered_map

distributed = pytest.importorskip("distributed")

# Dask leaves sockets and threads for the garbage collector, above all when a worker is killed.
pytestmark = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)

LINE = ss.SerialSystem(ss.Exponential(0.8), capacity=[2, 1], base_stock=[7, 10])


def test_a_cluster_gives_the_same_bits_even_if_a_worker_dies():
    options = {"method": "tilted", "n": 8_000_000, "rng": 1}
    lines = [LINE.replace(base_stock=[level, level + 3]) for level in range(20)]
    many = {"measure": "backlog", "method": "simulation", "n": 500, "rng": 1}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0",
            silence_logs=50,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):  # fmt: skip
        executor = client.get_executor()
        assert ss.evaluate_many(lines, workers=executor, **many) == ss.evaluate_many(lines, **many)

        victims, killed_at = list(client.run(os.getpid).values())[:1], []

        def kill_a_worker(done, total):
            if victims:
                os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))
                killed_at.append(done / total)

        found = LINE.estimate(
            "stockout_probability", workers=executor, progress=kill_a_worker, **options
        )
    assert killed_at[0] < 0.5
    assert found == LINE.estimate("stockout_probability", **options)


class Table:
    """Counts how often it has been unpickled in this process."""

    arrivals = 0

    def __init__(self):
        self.numbers = np.arange(100_000.0)

    def __setstate__(self, state):
        Table.arrivals += 1
        vars(self).update(state)

    def __call__(self, task):
        return self.numbers[task]


def slowly(task):
    time.sleep(0.02)
    return task


def test_tables_travel_once_and_equal_calls_stay_apart():
    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=1, processes=False, protocol="tcp://",
            host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):  # fmt: skip
        executor = client.get_executor()
        assert list(ordered_map(Table(), range(30), executor)) == list(range(30))
        assert 1 <= Table.arrivals <= 3  # the scheduler, in this process too, may open it

        interrupted, bystander = (ordered_map(slowly, range(20), executor) for _ in range(2))
        assert next(interrupted) == next(bystander) == 0
        interrupted.close()
        assert list(bystander) == list(range(1, 20))
