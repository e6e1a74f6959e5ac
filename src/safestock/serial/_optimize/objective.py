"""A measure as a function of the levels."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from safestock._common import Objective, PointFunction, Question
from safestock._engine import FloatArray
from safestock.serial._methods import METHODS
from safestock.serial._paper.tilted import Tilted, tilted_objective
from safestock.serial._problem.arguments import checked_point
from safestock.serial._problem.network import Network
from safestock.serial._problem.request import costs_of

# For two stages these give a value to 0.2% or better, in 20 to 400 ms with its gradient.
DEFAULT_PATHS = 20_000


def function_of(objective: Objective, network: Network) -> PointFunction:
    if objective.measure == "cost":
        costs_of(network)
    if isinstance(METHODS.chosen(objective.method), Tilted):
        return tilted_objective(network, objective.measure, objective.n, objective._options.seed())
    METHODS.optimizers(objective.method, network, Question((objective.measure,)))
    order = list(network.order)

    def function(levels: ArrayLike) -> tuple[Any, FloatArray]:
        nominal = np.empty(len(order))
        nominal[order] = checked_point(levels, len(order))
        # Below level 0 the measure goes on in a straight line, which leads an optimiser back.
        deficit = min(float(nominal.min()), 0.0)
        value, slopes = objective._at(network.with_levels(nominal - deficit))
        return value + deficit * slopes.sum(axis=-1) if deficit else value, slopes

    return function
