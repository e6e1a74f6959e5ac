"""Differential evolution, a whole generation at a time, chooses a line's levels and capacities."""

import numpy as np
from scipy.optimize import differential_evolution

from safestock import Gamma, SerialSystem

RENT = np.array([1.5, 2.0])  # of a unit of each stage's capacity, for a period

line = SerialSystem(
    Gamma(2.5, 3.2), capacity=[14, 10], lead_time=[1, 1], holding_cost=[2, 1], shortage_cost=40
)
cost = line.objective("cost", wrt=("base_stock", "capacity"))


def total_cost(generation):
    """SciPy passes a column for each candidate; `values` takes a row for each."""
    return cost.values(generation.T, workers=2) + RENT @ generation[2:]


found = differential_evolution(
    total_cost,
    [(15, 60), (30, 100), (9, 25), (9, 25)],
    vectorized=True,
    updating="deferred",
    polish=False,
    popsize=8,
    tol=1e-3,
    seed=1,
)
print(f"levels {found.x[:2].round(1)}, capacities {found.x[2:].round(1)}, cost {found.fun:.1f}")
