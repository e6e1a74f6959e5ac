"""What it costs to make a law ready for a model, in ticks."""

import numpy as np
from scipy import stats

from benchmarks.harness.table import Table
from benchmarks.harness.ticks import ticks
from safestock import NegativeBinomial, Normal, Poisson
from safestock.laws._internal import as_demand, atoms, sampler

_RNG = np.random.default_rng(0)


def near(x: float) -> float:
    return x * _RNG.uniform(0.93, 1.07)


CALLS = [
    ("normal demand", 0.8, lambda: as_demand(Normal(near(8), near(2)))),
    ("lognormal demand", 8, lambda: as_demand(stats.lognorm(near(0.4), scale=near(7)))),
    ("Weibull demand", None, lambda: as_demand(stats.weibull_min(near(1.5), scale=near(7)))),
    ("Poisson atoms", None, lambda: atoms(Poisson(near(8)))),
    ("sampler, mean 1e6 and cv 5", None, lambda: sampler(NegativeBinomial(near(0.04), 4e-8))),
]


def main() -> None:
    table = Table(("call", "<28"), ("ticks", "8.3f"), ("target", "g"))
    for name, target, call in CALLS:
        table.row(name, ticks(call), target)
