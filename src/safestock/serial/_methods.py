"""The methods by name, and what "auto" picks."""

from safestock._common import Method, Methods, Question
from safestock._stored.release_0_1 import former_names
from safestock.serial._exact.method import Exact, LastExact, QuickExact
from safestock.serial._exact.solver import why_not_exact
from safestock.serial._paper import Naive, Randomized, Regenerative, SingleStage, Tilted
from safestock.serial._problem.network import Network
from safestock.serial._simulation import Simulation

__getattr__ = former_names(__name__)

_PATIENT_EXACT, _QUICK_EXACT, _SIMULATION = LastExact(), QuickExact(), Simulation()


def _auto(network: Network, question: Question) -> list[Method[Network]]:
    if why_not_exact(network):
        return [_SIMULATION]
    return [_QUICK_EXACT if network.demand.tilt_limit else _PATIENT_EXACT, _SIMULATION]


METHODS = Methods(
    [
        Exact(),
        _SIMULATION,
        Tilted(),
        Randomized(),
        Randomized(control=True),
        Regenerative(),
        SingleStage(),
        Naive(),
    ],
    _auto,
)
