"""The methods by name, and what "auto" picks."""

from safestock._common import Methods, Question
from safestock.perishable._exact import Exact
from safestock.perishable._exact.solver import LOOK_AT_TRACE, Solver
from safestock.perishable._paper import (
    ExponentialApproximation,
    PoissonApproximation,
    ThreeMomentApproximation,
)
from safestock.perishable._problem.network import Network
from safestock.perishable._simulation import Simulation

PerishableMethod = Solver | Simulation

_EXACT, _SIMULATION = Exact(), Simulation()


def _auto(network: Network, question: Question) -> list[PerishableMethod]:
    moved = network.all_positive(*question.wrt) if question.wrt else network
    return [_SIMULATION if moved.is_tangled() else _EXACT]


METHODS: Methods[Network, PerishableMethod] = Methods(
    [
        _EXACT,
        _SIMULATION,
        PoissonApproximation(),
        ExponentialApproximation(),
        ThreeMomentApproximation(),
    ],
    _auto,
)


def solver_for(method: object, what: str) -> Solver:
    chosen = METHODS.chosen(method) or _EXACT
    if isinstance(chosen, Simulation):
        raise ValueError(
            f"method 'simulation' does not give {what}; for single shelves and one-way pairs "
            f"leave the method out; {LOOK_AT_TRACE}"
        )
    return chosen
