"""The budget, the cases and the measure of error on which methods are compared."""

import math

import numpy as np

CALLS = 20_000
COMPARED = "centred_normal", "gamma_season", "exponential_offset"


def rmse(values, truth):
    return math.sqrt(np.mean((np.array(values, dtype=float) / truth - 1) ** 2))
