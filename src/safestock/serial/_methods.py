"""The methods by name, and what "auto" does."""

from dataclasses import dataclass
from typing import Any, TypeAlias

from safestock._engine import Estimate, Options, choose_method
from safestock.serial._cycles import Naive, Regenerative
from safestock.serial._exact import Exact, Solver, why_not_exact
from safestock.serial._network import Network
from safestock.serial._paper import Randomized, SingleStage, Tilted
from safestock.serial._request import Method, Prepared, Request
from safestock.serial._simulation import Simulation
from safestock.serial._walk import TooMuchWorkError

MethodLike: TypeAlias = (
    str | Exact | Simulation | Tilted | Randomized | Regenerative | SingleStage | Naive
)

METHODS: dict[str, Method] = {
    "exact": Exact(),
    "simulation": Simulation(),
    "tilted": Tilted(),
    "randomized": Randomized(),
    "randomized_control": Randomized(control=True),
    "regenerative": Regenerative(),
    "single_stage": SingleStage(),
    "naive": Naive(),
}

AUTO_SECONDS = 2.0


@dataclass(frozen=True)
class Auto:
    """The exact method if it is quick, else simulation."""

    def _prepare(self, request: Request) -> Prepared:
        network = request.network
        if why_not_exact(network):
            return fallback(network)._prepare(request)
        if network.demand.tilt_limit == 0:
            return Exact()._prepare(request)

        def run(options: Options) -> Estimate[Any]:
            try:
                return Solver(network, seconds=AUTO_SECONDS).solve(request)
            except TooMuchWorkError:
                return Simulation()._prepare(request)(options)

        return run


def fallback(network: Network) -> Method:
    """The simulation method that applies."""
    return Naive() if network.demand.tilt_limit == 0 else Simulation()


def method_for(method: object) -> Method:
    return choose_method(method, METHODS) or Auto()
