"""Random laws of demand, of the kinds and sizes that users have."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from safestock import Discrete


class Demand(NamedTuple):
    law: Any  # as a user would pass it
    draw: Callable[[np.random.Generator, int], np.ndarray]  # by NumPy or SciPy, not the library
    mean: float
    sd: float
    is_whole: bool
    label: str

    def level(self, quantity: float) -> float:
        return math.ceil(quantity) if self.is_whole else quantity


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")


def random_demand(rng: np.random.Generator) -> Demand:
    mean, cv = log_uniform(rng, 0.3, 30_000), log_uniform(rng, 0.08, 2)
    kind = rng.choice(["poisson", "counts", "gamma", "lognormal", "weibull", "history"])
    label = f"{kind} of mean {mean:g} and cv {cv:g}"
    if kind == "history":
        sales = rng.poisson(rng.gamma(cv**-2, mean * cv**2, 104))
        sales[0] += 1  # something has been sold

        def resample(rng: np.random.Generator, size: int) -> np.ndarray:
            return rng.choice(sales, size).astype(float)

        law = Discrete.from_samples(sales)
        return Demand(law, resample, sales.mean(), sales.std(), True, label)
    if kind == "poisson":
        law = stats.poisson(mean)
    elif kind == "counts":
        law = stats.nbinom(cv**-2, 1 / (1 + mean * cv**2))
    elif kind == "gamma":
        law = stats.gamma(cv**-2, scale=mean * cv**2)
    elif kind == "lognormal":
        law = stats.lognorm(math.sqrt(math.log1p(cv**2)), scale=mean / math.hypot(1, cv))
    else:  # this shape gives about that cv
        law = stats.weibull_min(cv**-1.086, scale=mean)

    def draw(rng: np.random.Generator, size: int) -> np.ndarray:
        return law.rvs(size, random_state=rng).astype(float)

    return Demand(law, draw, law.mean(), law.std(), kind in ("poisson", "counts"), label)


def random_target(rng: np.random.Generator) -> tuple[str, float]:
    measure = "fill_rate" if rng.random() < 0.7 else "in_stock_probability"
    return measure, float(rng.choice([0.9, 0.95, 0.98, 0.99, 0.999]))
