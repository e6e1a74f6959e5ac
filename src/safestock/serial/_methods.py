"""The methods by name, and what "auto" picks."""

from safestock._common import Method, Methods, Question
from safestock._stored.release_0_1 import former_names
from safestock.serial._exact.method import Exact, LastExact, QuickExact
from safestock.serial._exact.solver import why_not_exact
from safestock.serial._paper import Naive, Randomized, Regenerative, SingleStage, Tilted
from safestock.serial._problem.network import Network
from safestock.serial._simulation import Simulation

__getattr__ = former_names(__name__)

_LAST_EXACT, _QUICK_EXACT, _SIMULATION, _NAIVE = LastExact(), QuickExact(), Simulation(), Naive()


def _auto(network: Network, question: Question) -> list[Method[Network]]:
    can_tilt = network.demand.tilt_limit > 0
    if why_not_exact(network):
        return [_SIMULATION if can_tilt or question.kind != "values" else _NAIVE]
    return [_QUICK_EXACT, _SIMULATION] if can_tilt else [_LAST_EXACT]


METHODS = Methods(
    [
        Exact(),
        _SIMULATION,
        Tilted(),
        Randomized(),
        Randomized(control=True),
        Regenerative(),
        SingleStage(),
        _NAIVE,
    ],
    _auto,
)
