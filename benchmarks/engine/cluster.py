"""One long job on a local Dask cluster, against the same job on threads."""

import os
from typing import Annotated

import distributed
import typer

from benchmarks.engine.line import estimate
from benchmarks.harness.timing import machine, seconds


def run(n: int, workers: object) -> float:
    return seconds(lambda: estimate(n=n, rng=0, workers=workers))


def main(
    length: Annotated[float, typer.Option(min=0.1, help="Of the job, in seconds.")] = 30,
) -> None:
    print(machine())
    cores = os.cpu_count()
    with distributed.Client(
        n_workers=cores, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as client:
        run(10**7, client.get_executor())
        n = int(length * 2e7 / run(2 * 10**7, cores))
        threads, dask = run(n, cores), run(n, client.get_executor())
    print(
        f"n={n:.2g}: {threads:.1f} s on threads, {dask:.1f} s on Dask ({dask / threads - 1:+.1%})"
    )
