"""A measure as a function of the levels."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from safestock._common import Evaluator, Objective, Question
from safestock._common.objective import Native
from safestock._engine import DEFAULT_RTOL, FloatArray, UnstableSystemError, warn
from safestock._kernels import LANES, entries
from safestock._kernels import serial as kernels
from safestock._kernels.arrays import IndexArray
from safestock.serial._exact.method import Exact, LastExact, QuickExact
from safestock.serial._exact.solver import MEASURES, parameter_places, solver_of
from safestock.serial._methods import METHODS
from safestock.serial._optimize.plain_objective import PERIODS_FOR_EACH, plain_function
from safestock.serial._optimize.size import rarest_shortage
from safestock.serial._paper.tilted import Tilted, tilted_objective
from safestock.serial._problem.arguments import checked_point, with_capacities
from safestock.serial._problem.network import Network
from safestock.serial._problem.request import SERVICE, VECTORS, costs_of, shortage_in
from safestock.serial._simulation.method import clipped_if_rare
from safestock.serial._simulation.plain_paths import COMMON_SHORTAGE, too_slow_to_settle, warm_up

# For two stages these give a value to 0.2% or better, in 20 to 400 ms with its gradient.
DEFAULT_PATHS = 20_000
# Short periods come in spells of ten or so, so this many give their share to about 20%.
_LEAST_SHORTAGES = 1000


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

    def function(x: ArrayLike, clips: bool = False) -> tuple[Any, FloatArray]:
        levels, capacities = _parameters(
            network, places, checked_point(x, len(places), objective.wrt)
        )
        # Below level 0 the measure goes on in a straight line, which leads an optimiser back.
        deficit = min(float(levels.min()), 0.0)
        here = with_capacities(network, capacities).with_levels(levels - deficit)
        value, slopes = objective._at(_for_rare_shortage(objective, here) if clips else here)
        return value + deficit * slopes[..., is_level].sum(axis=-1) if deficit else value, slopes

    if objective.measure in VECTORS:
        return Evaluator(len(places), function)
    if not isinstance(first, Exact):
        return _simulated(objective, network, places, function)
    if network.is_random and "capacity" in objective.wrt:
        return Evaluator(
            len(places), function, None, partial(_plain_for_box, objective, network, places)
        )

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


def _simulated(
    objective: Objective, network: Network, places: IndexArray, tilted: Callable[..., Any]
) -> Evaluator:
    """One way of sampling serves every point that it can, as the function jumps at a change."""
    for_box = partial(_plain_for_box, objective, network, places)
    if network.demand.tilt_limit and not (
        objective.measure == "cost"
        and rarest_shortage(network, None) >= COMMON_SHORTAGE
        and warm_up(network) * LANES < objective.n * PERIODS_FOR_EACH
    ):
        return Evaluator(len(places), tilted, None, for_box)
    plain = plain_function(objective, network, places, polls=True)

    def function(x: ArrayLike) -> tuple[Any, FloatArray]:
        point = checked_point(x, len(places), objective.wrt)
        with_capacities(network, _parameters(network, places, point)[1])  # for its refusal
        if not (found := entries.call(plain.address, plain.data, point, len(places))):
            raise too_slow_to_settle()
        return tilted(x, clips=True) if _is_unseen(objective, network, found[0]) else found

    is_plain = objective.measure not in SERVICE
    return Evaluator(len(places), function, plain if is_plain else None, for_box)


def _is_unseen(objective: Objective, network: Network, value: float) -> bool:
    """Whether a value from plain paths rests on too few shortages, which more paths would mend."""
    if objective.measure not in SERVICE:
        return False
    shortage, unit = shortage_in(network, objective.measure, value)
    return shortage / unit < min(
        _LEAST_SHORTAGES / (objective.n * PERIODS_FOR_EACH), COMMON_SHORTAGE
    )


def _for_rare_shortage(objective: Objective, network: Network) -> Network:
    if clipped := clipped_if_rare(network, objective.measure, objective._options):
        return clipped
    warn(
        "under this heavy tail the objective follows plain paths, which see hardly any shortage "
        "at this point; pass a larger n, or lower the levels"
    )
    return network


def _plain_for_box(
    objective: Objective, network: Network, places: IndexArray, bounds: FloatArray
) -> Native:
    if objective.measure in SERVICE:
        counter = replace(objective, measure="stockout_probability")
        native = plain_function(counter, network, places, polls=True)
        found = entries.call(native.address, native.data, bounds.mean(axis=1), len(places))
        if found and found[0] * objective.n * PERIODS_FOR_EACH < _LEAST_SHORTAGES:
            warn(
                "a compiled simulation follows plain paths, which see hardly any shortage in the "
                "middle of these bounds; pass a larger n, or lower the bounds"
            )
    return plain_function(objective, network, places, polls=False)


def _parameters(network: Network, places: IndexArray, x: FloatArray) -> FloatArray:
    """The levels and the mean capacities."""
    both = np.concatenate([network.levels, network.mean_capacities])
    both[places] = x
    return both.reshape(2, -1)
