"""The two quantities on which the paper compares its approximations."""

import numpy as np

from safestock import PerishableSystem

LABELS = {"poisson": "PA", "exponential": "EA", "three_moment": "M3A", "exact": "true"}
QUANTITIES = "stock of A", "lost demand"


def stock_and_loss(system: PerishableSystem, method: str) -> np.ndarray:
    found = system.evaluate(method=method)
    return np.array([found.stock.value[0], found.total_lost_rate.value])


def per_cent_error(system: PerishableSystem, method: str) -> np.ndarray:
    return 100 * (stock_and_loss(system, method) / stock_and_loss(system, "exact") - 1)
