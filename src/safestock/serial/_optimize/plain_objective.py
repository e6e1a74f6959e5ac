"""A measure on one fixed set of plain paths, as compiled code."""

import math

import numpy as np

from safestock._common import Objective
from safestock._common.objective import Native
from safestock._kernels import LANES
from safestock._kernels import serial as kernels
from safestock._kernels.arrays import IndexArray
from safestock.serial._problem.differences import SIMULATED_STEP, scales_of_change
from safestock.serial._problem.network import Network
from safestock.serial._problem.request import SERVICE, costs_of
from safestock.serial._simulation.plain_paths import (
    CHUNK,
    MAX_WARM_UP,
    READINGS,
    Paths,
    relaxations,
)

# For each of an objective's `n`, so that its default is 5 million: a cost to some 0.5% in 0.1 s.
PERIODS_FOR_EACH = 256
# A cost or a quantity is straight between kinks on every path, so a step this small a share of
# demand's spread gives the paths' own derivative, and still leaves it eight digits.
_PATHWISE_STEP = 1e-6


def plain_function(
    objective: Objective, network: Network, places: IndexArray, *, polls: bool
) -> Native:
    paths, demand = Paths.of(network), network.demand
    weights, holding = np.zeros(len(READINGS)), np.zeros(len(network))
    if objective.measure == "cost":
        holding = costs_of(network)
        kind, constant, weight = "backlog", 0, (network.shortage_cost or 0) + holding.sum()
    else:
        kind, constant, weight = SERVICE[objective.measure]
    weights[READINGS.index(kind)] = weight / demand.mean if kind == "unfilled" else weight

    limits = (-math.inf, math.inf) if kind == "backlog" else (0, 1)

    steps, is_central = [network.step or _PATHWISE_STEP * network.spread] * 2, False
    if kind in ("stockout", "miss") and not network.step:
        steps = [SIMULATED_STEP * scale for scale in scales_of_change(network).values()]
        is_central = True
    chunks = objective.n * PERIODS_FOR_EACH / (LANES * CHUNK)
    batches = max(int(chunks / (8 * paths.length)), 1)
    design = [
        *(constant, *weights, *limits, demand.mean, demand.variance),
        relaxations(network) / (2 * CHUNK),  # half will do, before a warm-up is doubled
        *(paths.warm_up, MAX_WARM_UP / CHUNK, max(round(chunks / batches), 1), batches),
        *(*steps, is_central),
    ]
    start = np.concatenate([network.levels, network.mean_capacities, holding])
    seed = objective._options.seed()
    return kernels.forward.Function(paths.plant, np.array(design), seed, start, places, polls)
