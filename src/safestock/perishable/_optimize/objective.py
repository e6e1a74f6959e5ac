"""A measure as a function of each product's supply, demand or shelf life."""

from typing import Any

from numpy.typing import ArrayLike

from safestock._common import Evaluator, Objective
from safestock._engine import FloatArray
from safestock.perishable._problem.arguments import check_limits, per_product
from safestock.perishable._problem.network import Network

# These give a cost to 1%, or 5% where shelves are balanced, in 40 to 80 ms with its gradient.
DEFAULT_EVENTS = 1_000_000


def evaluator_of(objective: Objective, network: Network) -> Evaluator:
    (wrt,) = objective.wrt

    def function(x: ArrayLike) -> tuple[Any, FloatArray]:
        values = per_product(wrt, x, network.names)
        return objective._at(check_limits(network.with_values(wrt, values)))

    return Evaluator(len(network), function)
