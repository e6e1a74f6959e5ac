"""A measure as a function of the policy."""

import numpy as np
from numpy.typing import ArrayLike

from safestock._common import Evaluator, Objective
from safestock._engine import FloatArray, checks
from safestock.reorder._problem.case import Case, Setting

# These give a cost to between 0.1% and 0.4%, in some 30 ms with its gradient.
DEFAULT_PERIODS = 1_000_000


def evaluator_of(objective: Objective, setting: Setting) -> Evaluator:
    if not setting.lattice:
        Case(setting, 1.0, 2.0).check_differentiable()

    def function(x: ArrayLike) -> tuple[float, FloatArray]:
        policy = checks.vector("x", x).tolist()
        if len(policy) != 2:
            raise ValueError(f"x must be [reorder_point, order_up_to], got {len(policy)} numbers")
        # Optimisers step a little outside their constraints, so s above S counts as equal to it.
        case = Case(setting, min(policy), policy[1], objective.horizon)
        case.check()
        if policy[0] <= policy[1]:
            return objective._at(case)
        value, shift = objective._at(case, ("shift",))
        return value, np.append(0.0, shift)

    return Evaluator(2, function)
