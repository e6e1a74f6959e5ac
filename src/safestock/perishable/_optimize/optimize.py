"""The cheapest supply rates, by whichever method can search for them."""

from dataclasses import replace

from safestock._common import Estimates, Question
from safestock._common.method import prepare
from safestock._engine import COST_RTOL, FloatArray, Options
from safestock.perishable._methods import METHODS
from safestock.perishable._optimize.assurance import warn_if_approximation_misses
from safestock.perishable._optimize.exact_search import cheapest_supply
from safestock.perishable._optimize.goal import Goal
from safestock.perishable._optimize.simulated_search import cheapest_by_simulation
from safestock.perishable._problem.measures import MEASURES
from safestock.perishable._problem.network import Network
from safestock.perishable._simulation import Simulation


def optimal_supply(
    network: Network, goal: Goal, method: object, options: Options
) -> tuple[FloatArray, Estimates]:
    """The best supply rates, and the network's measures with them."""
    (chosen,) = METHODS.optimizers(method, network, Question(("cost",), ("supply",)))
    rtol = options.rtol or COST_RTOL
    if isinstance(chosen, Simulation):
        supply = cheapest_by_simulation(chosen, goal, options, rtol)
    else:
        supply = cheapest_supply(chosen, goal, rtol)
        planned = network.with_values("supply", supply)
        warn_if_approximation_misses(chosen, planned, goal.service, goal.unfilled)
    if network.costs and options.n is None:
        options = replace(options, rtol=rtol)
    question = Question(("cost",) if network.costs else MEASURES)
    found = prepare(chosen, network.with_values("supply", supply), question)(options).values
    return supply, found
