"""The optimiser's time on lines with capacities, from 2 to 100 stages."""

from functools import partial
from typing import Annotated

import numpy as np
import typer

from benchmarks.harness.table import Table
from benchmarks.harness.timing import machine, seconds
from safestock import Gamma, Poisson, SerialSystem

STAGES = 2, 5, 10, 20, 50, 100


def optimize_random_line(demand, stages: int) -> None:
    rng = np.random.default_rng(stages)
    line = SerialSystem(
        demand,
        capacity=rng.integers(11, 21, stages),
        lead_time=rng.integers(0, 3, stages),
        holding_cost=rng.uniform(0.2, 1, stages),
    )
    line.optimize(fill_rate=0.99999)


def main(stages: Annotated[list[int], typer.Option(help="May be repeated.")] = STAGES) -> None:
    print(machine())
    print("Fill rate 99.999%, mean demand 10, capacities 11 to 20, lead times 0 to 2; seconds")
    table = Table(("stages", "d"), ("Poisson", ".2f"), ("gamma", "7.2f"))
    for count in stages:
        laws = Poisson(10), Gamma(2.5, 4)
        table.row(count, *(seconds(partial(optimize_random_line, law, count)) for law in laws))
