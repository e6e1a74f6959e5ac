"""The coverage test of the "simulation" method."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Annotated

import typer
from scipy import stats

from benchmarks.harness.coverage import SEEDS, Case, check_coverage, seeded
from benchmarks.harness.options import Seeds
from safestock import Discrete, Exponential, Gamma, Poisson, SerialSystem

LINES = {
    "paper, load 0.6": SerialSystem(Exponential(0.6), capacity=[2, 1], base_stock=[5, 8]),
    "paper, load 0.8": SerialSystem(Exponential(0.8), capacity=[2, 1], base_stock=[7, 10]),
    "three stages": SerialSystem(Gamma(3, 2), capacity=[8, 10, 9], base_stock=[40, 52, 60]),
    "distant bottleneck": SerialSystem(Gamma(2, 0.4), capacity=[2, 1], base_stock=[10, 45]),
    "slack capacity": SerialSystem(Poisson(4), capacity=50, base_stock=26, lead_time=3),
    "no capacity": SerialSystem(Exponential(1), base_stock=[12, 15], lead_time=[2, 1]),
    "bounded demand": SerialSystem(
        Discrete([0, 2, 4], [0.3, 0.4, 0.3]), capacity=[5, 4, 6], base_stock=[4, 5, 7]
    ),
    "breakdowns": SerialSystem(
        Poisson(4), capacity=Discrete([0, 8], [0.1, 0.9]), base_stock=30, lead_time=1
    ),
}
# A heavy tail makes the method follow plain paths, each of which has hundreds of periods.
MILD, WILD, COUNTS = stats.lognorm(0.3), stats.lognorm(0.8), stats.zipf(5.5)
HEAVY_LINES = {
    "common": SerialSystem(MILD, capacity=[2, 1.3], base_stock=[1.3, 2.6]),
    "rare": SerialSystem(MILD, capacity=[2, 1.3], base_stock=[3, 5]),
    "high load": SerialSystem(MILD, capacity=1.15, base_stock=2),
    "lead times": SerialSystem(MILD, capacity=[2, 1.5], base_stock=[7, 30], lead_time=[4, 20]),
    "wild": SerialSystem(WILD, capacity=[4, 3], base_stock=[5, 9]),
    "wild and rare": SerialSystem(WILD, capacity=4, base_stock=30),
    "counts": SerialSystem(COUNTS, capacity=2, base_stock=4, lead_time=1),
    "breakdowns": SerialSystem(MILD, capacity=Discrete([0, 2], [0.1, 0.9]), base_stock=4),
}
# Without `n`, shortages as rare as these are simulated by tilting a clipped tail.
RARE_LINES = {
    "mild": SerialSystem(MILD, capacity=[2, 1.3], base_stock=[5, 8]),
    "lead times": SerialSystem(MILD, capacity=[2, 1.5], base_stock=[11, 37], lead_time=[4, 20]),
    "wild": SerialSystem(WILD, capacity=4, base_stock=40),
    "no capacity": SerialSystem(WILD, base_stock=45, lead_time=3),
    "Weibull": SerialSystem(stats.weibull_min(0.6), capacity=[5, 3], base_stock=[90, 110]),
    "breakdowns": SerialSystem(MILD, capacity=Discrete([0, 2], [0.1, 0.9]), base_stock=10),
}
MEASURES = ("stockout_probability", "backlog", "unfilled_fraction")
WRT = ("base_stock", "capacity")
SIZES, PLAIN_SIZES = (1000, 100_000), (64, 2000)


def cases(lines: dict[str, SerialSystem], measures: Sequence[str], **size: float) -> Iterator[Case]:
    for name, line in lines.items():
        for measure in measures:
            estimate = seeded(line.estimate, measure, method="simulation", workers=-1, **size)
            yield Case(f"{name}: {measure}", estimate, line.estimate(measure, method="exact").value)


def gradient_cases(
    lines: dict[str, SerialSystem], measures: Sequence[str], **size: float
) -> Iterator[Case]:
    for (name, line), measure, wrt in itertools.product(lines.items(), measures, WRT):
        estimate = seeded(line.gradient, measure, wrt=wrt, method="simulation", workers=-1, **size)
        truth = line.gradient(measure, wrt=wrt, method="exact").value
        yield Case(f"{name}: {measure} in {wrt}", estimate, truth)


def main(
    measures: Annotated[list[str], typer.Option(help="May be repeated.")] = MEASURES,
    n: Annotated[list[int], typer.Option(help="Paths; may be repeated.")] = (),
    plain: Annotated[bool, typer.Option(help="Heavy tails, at 64 and 2,000 paths.")] = False,
    gradients: Annotated[bool, typer.Option(help="Derivatives in place of values.")] = False,
    rare: Annotated[bool, typer.Option(help="Rare shortages under heavy tails, to 10%.")] = False,
    seeds: Seeds = SEEDS,
) -> None:
    listed = gradient_cases if gradients else cases
    if rare:
        check_coverage({"rtol=0.1": listed(RARE_LINES, measures, rtol=0.1)}, seeds)
    lines, sizes = (HEAVY_LINES, PLAIN_SIZES) if plain else (LINES, SIZES)
    check_coverage({f"n={size:,}": listed(lines, measures, n=size) for size in n or sizes}, seeds)
