"""Methods by name, and what "auto" picks."""

from typing import TypeAlias

from safestock._engine import choose_method
from safestock.perishable._approximations import (
    ExponentialApproximation,
    PoissonApproximation,
    ThreeMomentApproximation,
)
from safestock.perishable._exact import Exact
from safestock.perishable._network import Network, TangledError
from safestock.perishable._simulation import Simulation
from safestock.perishable._solver import Solver

Method: TypeAlias = Solver | Simulation

_METHODS: tuple[Method, ...] = (
    Exact(),
    Simulation(),
    PoissonApproximation(),
    ExponentialApproximation(),
    ThreeMomentApproximation(),
)


def choose(method: object, network: Network) -> Method:
    chosen = choose_method(method, {known.name: known for known in _METHODS})
    if chosen is not None:
        return chosen
    try:
        network.feeders()
    except TangledError:
        return Simulation()
    return Exact()


def choose_solver(method: object, what: str) -> Solver:
    chosen = choose_method(method, {known.name: known for known in _METHODS}) or Exact()
    if isinstance(chosen, Simulation):
        raise ValueError(
            f"method 'simulation' does not give {what}; use method='exact', or look at trace(n)"
        )
    return chosen
