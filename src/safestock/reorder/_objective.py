"""A measure as a function of the policy, for an optimiser of the user's own."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from safestock._engine import FloatArray, Options, checks
from safestock.reorder._method import Method
from safestock.reorder._methods import by_method
from safestock.reorder._setting import Case, Horizon

if TYPE_CHECKING:
    from safestock.reorder._model import ReorderSystem

DEFAULT_PERIODS = 1_000_000


@dataclass(frozen=True)
class Objective:
    """``f([reorder_point, order_up_to]) -> (value, gradient)``."""

    system: "ReorderSystem"
    measure: str
    method: str | Method
    horizon: Horizon | None
    options: Options

    def __call__(self, x: ArrayLike) -> tuple[float, FloatArray]:
        policy = checks.vector("x", x).tolist()
        if len(policy) != 2:
            raise ValueError(f"x must be [reorder_point, order_up_to], got {len(policy)} numbers")
        # Optimisers step a little outside their constraints, so s above S counts as equal to it.
        case = Case(self.system._setting, min(policy), policy[1], self.horizon)
        case.check()
        case.check_differentiable()
        values, gradients = by_method(
            self.method,
            self.horizon,
            lambda method: method.sensitivity(case, [self.measure], np.eye(2), self.options),
        )
        gradient = gradients[self.measure].value
        if policy[0] > policy[1]:
            gradient = np.array([0.0, gradient.sum()])
        return values[self.measure].value, gradient
