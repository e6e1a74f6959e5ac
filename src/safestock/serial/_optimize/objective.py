"""A measure as a function of the levels."""

import contextlib
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from safestock._common import Evaluator, Objective, Question
from safestock._common.objective import Native
from safestock._engine import DEFAULT_RTOL, FloatArray, UnstableSystemError
from safestock._kernels import serial as kernels
from safestock._kernels.arrays import IndexArray
from safestock.serial._exact.method import Exact, LastExact, QuickExact
from safestock.serial._exact.solver import MEASURES, parameter_places, solver_of
from safestock.serial._methods import METHODS
from safestock.serial._paper.tilted import Tilted, tilted_objective
from safestock.serial._problem.arguments import checked_point, with_capacities
from safestock.serial._problem.network import Network
from safestock.serial._problem.request import VECTORS, costs_of

# For two stages these give a value to 0.2% or better, in 20 to 400 ms with its gradient.
DEFAULT_PATHS = 20_000


def evaluator_of(objective: Objective, network: Network) -> Evaluator:
    if objective.measure == "cost":
        costs_of(network)
    places = parameter_places(list(network.order), objective.wrt)
    if isinstance(METHODS.chosen(objective.method), Tilted):
        if objective.wrt != ("base_stock",):
            raise ValueError("method 'tilted' takes wrt='base_stock' only; use method='simulation'")
        seed = objective._options.seed()
        return Evaluator(
            len(places), tilted_objective(network, objective.measure, objective.n, seed)
        )
    first = METHODS.optimizers(
        objective.method, network, Question((objective.measure,), objective.wrt)
    )[0]
    is_level = places < len(network)

    def function(x: ArrayLike) -> tuple[Any, FloatArray]:
        levels, capacities = _parameters(
            network, places, checked_point(x, len(places), objective.wrt)
        )
        # Below level 0 the measure goes on in a straight line, which leads an optimiser back.
        deficit = min(float(levels.min()), 0.0)
        value, slopes = objective._at(
            with_capacities(network, capacities).with_levels(levels - deficit)
        )
        return value + deficit * slopes[..., is_level].sum(axis=-1) if deficit else value, slopes

    moves_machine = network.is_random and "capacity" in objective.wrt
    if not isinstance(first, Exact) or objective.measure in VECTORS or moves_machine:
        return Evaluator(len(places), function)

    def exact(method: Exact, roughest: float, polls: bool) -> Native:
        return kernels.exact.Function(
            solver_of(network, method._effort),
            MEASURES[objective.measure],
            network.levels,
            network.mean_capacities,
            places,
            "base_stock" in objective.wrt,
            "capacity" in objective.wrt,
            roughest,
            polls,
        )

    def for_box(bounds: FloatArray) -> Native:
        with contextlib.suppress(UnstableSystemError):
            function(bounds.mean(axis=1))  # for its refusal or warning
        return exact(LastExact() if isinstance(first, QuickExact) else first, math.inf, polls=False)

    return Evaluator(len(places), function, exact(first, first.rtol or DEFAULT_RTOL, True), for_box)


def _parameters(network: Network, places: IndexArray, x: FloatArray) -> FloatArray:
    """The levels and the mean capacities."""
    both = np.concatenate([network.levels, network.mean_capacities])
    both[places] = x
    return both.reshape(2, -1)
