"""Runs on a real Dask cluster of two processes, on this machine's loopback address."""

import os
import signal

import pytest

import safestock as ss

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
                os.kill(victims.pop(), signal.SIGKILL)
                killed_at.append(done / total)

        found = LINE.estimate(
            "stockout_probability", workers=executor, progress=kill_a_worker, **options
        )
    assert killed_at[0] < 0.5
    assert found == LINE.estimate("stockout_probability", **options)
