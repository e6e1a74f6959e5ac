"""A measure as a function of the policy."""

import contextlib
import math

import numpy as np
from numpy.typing import ArrayLike

from safestock._common import Evaluator, Objective, Question
from safestock._common.objective import Native
from safestock._common.solving import in_work
from safestock._engine import FloatArray, UnstableSystemError, checks, relative_error, warn
from safestock._kernels import entries
from safestock._kernels import reorder as kernels
from safestock.reorder._exact.method import ROUGH, Exact, LastExact, QuickExact
from safestock.reorder._exact.solver import measure_row
from safestock.reorder._methods import METHODS
from safestock.reorder._optimize.simulated_objective import simulated_functions
from safestock.reorder._problem.case import MAX_PERIODS_OF_STOCK, Case, Setting
from safestock.reorder._simulation import Simulation
from safestock.reorder._simulation.intervals import value_floors

# These give a cost to between 0.1% and 0.4%, in some 30 ms with its gradient.
DEFAULT_PERIODS = 1_000_000
# A busy supplier's queue leaves far more noise. Under "auto" nobody asked for that, so it warns.
_NOISY = 0.03


def evaluator_of(objective: Objective, setting: Setting) -> Evaluator:
    if not setting.lattice:
        Case(setting, 1.0, 2.0).check_differentiable()

    def function(x: ArrayLike) -> tuple[float, FloatArray]:
        policy = _checked_policy(x)
        # Optimisers step a little outside their constraints, so s above S counts as equal to it.
        case = Case(setting, min(policy), policy[1], objective.horizon)
        case.check()
        if policy[0] <= policy[1]:
            return _at(objective, case, objective.wrt)
        value, shift = _at(objective, case, ("shift",))
        return value, np.append(0.0, shift)

    outline = Case(setting, 0.0, 0.0, objective.horizon)
    first = METHODS.candidates(objective.method, outline, Question((objective.measure,)))[0]
    if objective.horizon or not isinstance(first, Exact | Simulation):
        return Evaluator(2, function)
    if isinstance(first, Simulation):
        polling, free = simulated_functions(objective, setting, first.max_lifetime)

        def simulated(x: ArrayLike) -> tuple[float, FloatArray]:
            return entries.call(polling.address, polling.data, _checked_policy(x), 2) or function(x)

        return Evaluator(2, simulated, polling, lambda bounds: free)

    def exact(method: Exact, roughest: float, polls: bool) -> Native:
        return kernels.solver.Function(
            setting.solver,
            np.array(measure_row(setting, objective.measure)),
            in_work(method._effort(setting)),
            roughest,
            MAX_PERIODS_OF_STOCK * setting.demand.mean,
            polls and not setting.lattice and setting.demand.pdf(0.0) == math.inf,
            polls,
        )

    def for_box(bounds: FloatArray) -> Native:
        method = LastExact() if isinstance(first, QuickExact) else first
        low, high = sorted(bounds.mean(axis=1).tolist())
        with contextlib.suppress(UnstableSystemError):  # for its refusal or warning
            method._values(Case(setting, low, high), (objective.measure,))(objective._options)
        return exact(method, math.inf, polls=False)

    return Evaluator(2, function, exact(first, first.rtol or ROUGH, polls=True), for_box)


def _at(objective: Objective, case: Case, wrt: tuple[str, ...]) -> tuple[float, FloatArray]:
    measure = objective.measure
    run = METHODS.prepare(objective.method, case, Question((measure,), wrt))
    value, gradient = (each[measure] for each in run(objective._options))
    if objective.method == "auto" and value.n == DEFAULT_PERIODS:
        floor = 10 * value_floors(case).get(measure, 0.0)
        if relative_error(value, floor) > _NOISY:
            warn(  # the same words at every point, so that an optimiser's user sees them once
                f"at some policies this objective is simulated, and {DEFAULT_PERIODS:,} periods "
                f"leave it uncertain by over {_NOISY:.0%}; pass a larger n"
            )
    return value.value, gradient.value.copy()


def _checked_policy(x: ArrayLike) -> list[float]:
    policy: list[float] = checks.vector("x", x).tolist()
    if len(policy) != 2:
        raise ValueError(f"x must be [reorder_point, order_up_to], got {len(policy)} numbers")
    return policy
