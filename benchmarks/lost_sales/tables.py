"""Zipkin's (2008) 32 optima anew, and how near each rule comes to them.

Mean demand is 5 and holding costs 1. A tick is about a millisecond; see `latency`.
"""

import itertools
from functools import partial
from typing import Annotated

import numpy as np
import typer

from benchmarks.harness.table import Table
from benchmarks.harness.ticks import ticks
from benchmarks.harness.timing import machine
from safestock import LostSalesSystem, NegativeBinomial, Poisson

LAWS = {"Poisson": lambda: Poisson(5), "geometric": lambda: NegativeBinomial(1, 1 / 6)}
RULES = ("base_stock", "capped", "projection")


def shop(law, lead_time, penalty):
    return LostSalesSystem(LAWS[law](), lead_time=lead_time, holding_cost=1, lost_sale_cost=penalty)


def optimum(*case):
    return shop(*case).optimize("optimal")


def main(
    rules: Annotated[bool, typer.Option(help="Also search the rules: some minutes.")] = True,
) -> None:
    print(machine())
    kinds, gaps, times = RULES if rules else (), [], []
    columns = ("demand", "<9"), ("p", "d"), ("L", "d"), ("optimum", ".4f"), ("ticks", "5.0f")
    table = Table(*columns, *((kind, ".2%") for kind in kinds))
    for law, penalty, lead_time in itertools.product(LAWS, (4, 9, 19, 39), (1, 2, 3, 4)):
        case = law, lead_time, penalty
        least = optimum(*case).performance.cost.value
        times.append(ticks(partial(optimum, *case)))
        found = [shop(*case).optimize(kind).system for kind in kinds]
        gaps.append([x.estimate("cost", method="exact").value / least - 1 for x in found])
        table.row(law, penalty, lead_time, least, times[-1], *gaps[-1])
    print(f"The slowest optimum took {max(times):.0f} ticks.")
    for kind, each in zip(kinds, np.transpose(gaps), strict=True):
        print(f"{kind}: {each.mean():.2%} above the optimum on average, {each.max():.2%} at worst")
