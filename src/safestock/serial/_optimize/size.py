"""The least level of the first stage that meets a service target, the gaps staying as they are."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from safestock._common import Method, Question, Target
from safestock._common.least_level import least_level, steering_error
from safestock._common.method import first_affordable
from safestock._engine import Estimate, Options
from safestock._engine.budget import ROUGHNESS, WORK_PER_SECOND
from safestock._kernels import serial as kernels
from safestock._kernels.interrupts import raise_deferred
from safestock.laws._internal import is_integer
from safestock.serial._exact import Exact
from safestock.serial._exact.solver import Reading, solver_of
from safestock.serial._methods import METHODS
from safestock.serial._optimize.ladder import ladder_level
from safestock.serial._problem import request
from safestock.serial._problem.method import SerialMethod
from safestock.serial._problem.network import Network
from safestock.serial._problem.request import Kind, Request, costs_of
from safestock.serial._simulation import Simulation
from safestock.serial._simulation.plain_paths import COMMON_SHORTAGE, suit_plain_paths

# The reading of each kind in survey.pxd, and a measure that is that reading or its complement.
READINGS = {"stockout": 0, "miss": 2, "unfilled": 3}
_MEASURES = {"stockout": "stockout_probability", "miss": "miss", "unfilled": "unfilled_fraction"}
# A first guess from one mesh spares half the readings, so it may cost as much as a slow one.
_GUESS_SECONDS = 0.02
# Only a few simulated readings are close to the target, and they share the call's limit on work.
_CLOSE_READINGS = 3
# Random capacities make paths dear, and 3% of a shortage is about half a percent of the stock.
_RANDOM_RTOL = 0.03
# For a level that only sets the rarity at which gaps are compared.
_ROUGH_RTOL = 0.15


def level_step(network: Network) -> float | None:
    """What levels are multiples of: 1 for integer demand, else its step if it is discrete."""
    return 1.0 if is_integer(network.demand) else network.step


def rarest_shortage(network: Network, target: Target | None) -> float:
    """The share of shortage at the cheapest level: the target's, or the newsvendor's if less."""
    holding = float(costs_of(network).sum())
    newsvendor = holding / (holding + network.shortage_cost) if network.shortage_cost else 1.0
    return min(target.allowed if target else 1.0, newsvendor)


def least_first_level(
    network: Network,
    kind: Kind,
    allowed: float,
    method: object,
    options: Options,
    *,
    roughly: bool = False,
) -> float:
    """The least level at which a reading is at most `allowed`, or `roughly` as much."""

    step = level_step(network)

    def search(chosen: Method[Network]) -> float:
        guess, slope, gaps = first_guess(network, allowed), None, network.levels - network.levels[0]
        if isinstance(chosen, Exact):
            solver = solver_of(network, chosen._effort)
            reading = Reading(network, Question((_MEASURES[kind],)))
            guess, slope = _rough_level(solver, network, kind, allowed, guess) or (guess, None)

            def shortage(level: float) -> Estimate[float]:
                answer, error = reading.answer(solver, gaps + level, network.mean_capacities)
                errors[level] = error
                return answer.values[_MEASURES[kind]]
        else:
            assert isinstance(chosen, SerialMethod)
            pinned = replace(options.pinned(), runs=_CLOSE_READINGS)
            if isinstance(chosen, Simulation) and suit_plain_paths(network, allowed):
                guess, slope = ladder_level(network, kind, allowed, guess, pinned) or (guess, None)
                if roughly and slope:
                    return round(guess / step) * step if step else guess
            if network.is_random:
                pinned = replace(pinned, aim=_ROUGH_RTOL if roughly else _RANDOM_RTOL)

            def error(found: Estimate[float], floors: object, roughness: Any) -> float:
                strict = steering_error(found, allowed, pinned.rtol or pinned.aim)
                return strict / float(np.max(roughness))

            def shortage(level: float) -> Estimate[float]:
                moved = Request(replace(network, levels=gaps + level))
                moved.add(0, 1.0, request.Reading(kind, 0, level, moved.base))
                moved.limits[0], moved.error, moved.roughness[0] = (0, 1), error, ROUGHNESS
                return chosen._reader(moved)(pinned)

        errors: dict[float, float] = {}
        level = least_level(
            shortage,
            allowed,
            guess,
            scale=network.spread,
            step=step,
            on_lattice=network.step is not None,
            slope=slope,
        )
        if isinstance(chosen, Exact):
            chosen._vet(errors[level])
        return level

    candidates = METHODS.candidates(method, network, Question(("unfilled_fraction",)))
    if not network.demand.tilt_limit and allowed < COMMON_SHORTAGE:
        candidates = candidates[:1]  # a tail that defeats the exact method here would take hours
    return first_affordable(candidates, search)


def _rough_level(
    solver: "kernels.exact.Solver", network: Network, kind: Kind, allowed: float, guess: float
) -> tuple[float, float] | None:
    """The level on demand's own lattice, if that is coarse, or else on one grid; and the slope."""
    step, spread = network.step, network.spread
    on_lattice = step is not None and spread < 16 * step
    found = solver.rough_level(
        network.gaps,
        network.mean_capacities,
        READINGS[kind],
        allowed,
        guess,
        step if step and on_lattice else spread / 4,
        on_lattice,
        _GUESS_SECONDS * WORK_PER_SECOND,
    )
    raise_deferred()
    return found if found and found[1] < 0 else None


def first_guess(network: Network, allowed: float) -> float:
    """A normal tail over the lead time, and an exponential one for the queue at the bottleneck."""
    demand, periods, rarity = network.demand, network.lead_times[0] + 1, -math.log(allowed)
    headroom = float(network.mean_capacities.min()) - demand.mean
    queue = min(demand.variance, 9 * network.spread**2) / (2 * headroom)
    return periods * demand.mean + network.spread * math.sqrt(periods * rarity) + rarity * queue
