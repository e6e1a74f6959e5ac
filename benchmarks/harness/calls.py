"""What each model's default calls are made from: laws and levels that differ on every call."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats

from benchmarks.harness.timing import Call
from safestock import Exponential, Gamma, Normal, Poisson

Prepare = Callable[[np.random.Generator], Call]


@dataclass(frozen=True)
class DefaultCall:
    """`prepare(rng)` does what is not timed and returns the call. The target is in ticks."""

    name: str
    target: float
    prepare: Prepare


def near(rng: np.random.Generator, centre: float) -> float:
    return centre * rng.uniform(0.93, 1.07)


LAWS = {
    "poisson": lambda rng: Poisson(near(rng, 8)),
    "exponential": lambda rng: Exponential(near(rng, 8)),
    "gamma": lambda rng: Gamma(2.5, near(rng, 3.2)),
    "normal": lambda rng: Normal(near(rng, 8), near(rng, 2)),
    "lognormal": lambda rng: stats.lognorm(0.4, scale=near(rng, 7.3)),
}


def levels(rng: np.random.Generator, law: str, centres: tuple[int, ...]) -> list[float]:
    if law == "poisson":
        return [int(centre + rng.integers(-3, 4)) for centre in centres]
    return [near(rng, centre) for centre in centres]


def new(build: Callable, verb: str, *arguments: object, **options: object) -> Prepare:
    """Time `build(rng)` together with one verb of the model that it returns."""
    return lambda rng: lambda: getattr(build(rng), verb)(*arguments, **options)


def objective(build: Callable, law: str, centres: tuple[int, ...]) -> Prepare:
    """Time a prepared cost objective at new levels."""

    def prepare(rng: np.random.Generator) -> Call:
        cost = build(law, rng).objective("cost")
        return lambda: cost(levels(rng, law, centres))

    return prepare
