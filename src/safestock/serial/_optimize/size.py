"""The least level of the first stage that meets a service target, the gaps staying as they are."""

import math
from dataclasses import replace

from safestock._common import Question
from safestock._common.least_level import least_level
from safestock._common.method import first_affordable
from safestock._engine import Estimate, Options
from safestock.laws._internal import is_integer
from safestock.serial._exact import Exact
from safestock.serial._methods import METHODS
from safestock.serial._problem.method import SerialMethod
from safestock.serial._problem.network import Network
from safestock.serial._problem.request import Kind, Reading, Request, Variant

# The search shares one solver, so it is allowed the work of a few readings, not of all.
_PASSES = 4
# That solver reaches beyond the level asked: half as many cells again spare most fresh starts.
_HEADROOM = 1.5


def level_step(network: Network) -> float | None:
    """What levels are multiples of: 1 for integer demand, else its step if it is discrete."""
    return 1.0 if is_integer(network.demand) else network.step


def least_first_level(
    network: Network, kind: Kind, allowed: float, method: object, options: Options
) -> float:
    """The least level at which a reading is at most `allowed`."""

    def search(chosen: SerialMethod) -> float:
        if isinstance(chosen, Exact):
            solver, gaps = chosen._solver(network, _PASSES, _HEADROOM), Variant(network)

            def shortage(level: float) -> Estimate[float]:
                return solver.solve(_request(Request(network), kind, level, gaps))
        else:
            pinned = options.pinned()

            def shortage(level: float) -> Estimate[float]:
                moved = Request(replace(network, levels=network.levels - network.levels[0] + level))
                return chosen._reader(_request(moved, kind, level, moved.base))(pinned)

        return least_level(
            shortage,
            allowed,
            _first_guess(network, allowed),
            scale=network.spread,
            step=level_step(network),
            on_lattice=network.step is not None,
        )

    question = Question(("unfilled_fraction",))
    return first_affordable(METHODS.candidates(method, network, question), search)


def _request(request: Request, kind: Kind, level: float, variant: Variant) -> Request:
    request.add(0, 1.0, Reading(kind, 0, level, variant))
    request.limits[0] = 0, 1
    return request


def _first_guess(network: Network, allowed: float) -> float:
    """A normal tail over the lead time, and an exponential one for the queue at the bottleneck."""
    demand, periods, rarity = network.demand, network.lead_times[0] + 1, -math.log(allowed)
    headroom = float(network.mean_capacities.min()) - demand.mean
    queue = min(demand.variance, 9 * network.spread**2) / (2 * headroom)
    return periods * demand.mean + network.spread * math.sqrt(periods * rarity) + rarity * queue
