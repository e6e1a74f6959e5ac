"""A measure as a function of the supply rates, for outside optimisers."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from safestock._engine import FloatArray, Options
from safestock.perishable._gradient import value_and_gradient
from safestock.perishable._inputs import check_limits, per_product
from safestock.perishable._methods import Method
from safestock.perishable._network import Network


@dataclass(frozen=True)
class Objective:
    """``f(x) -> (value, gradient)``, with a vector and a matrix for a measure per product."""

    network: Network
    measure: str
    wrt: str
    method: Method
    options: Options

    def __call__(self, x: ArrayLike) -> tuple[Any, FloatArray]:
        values = per_product(self.wrt, x, self.network.names)
        network = check_limits(self.network.with_values(self.wrt, values))
        performance, gradient = value_and_gradient(
            self.method, network, self.measure, self.wrt, self.options
        )
        return getattr(performance, self.measure).value, gradient.value
