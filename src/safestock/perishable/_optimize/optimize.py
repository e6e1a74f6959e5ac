"""The cheapest supply rates, by whichever method can search for them."""

from dataclasses import replace

from safestock._common import Estimates, Question
from safestock._common.method import prepare
from safestock._engine import COST_RTOL, FloatArray, Options
from safestock._engine.runs import MAX_UNASKED_SECONDS
from safestock.perishable._methods import METHODS
from safestock.perishable._optimize.assurance import warn_if_approximation_misses
from safestock.perishable._optimize.exact_search import cheapest_supply
from safestock.perishable._optimize.goal import Goal
from safestock.perishable._optimize.simulated_search import cheapest_by_simulation
from safestock.perishable._problem.measures import MEASURES
from safestock.perishable._problem.network import Network
from safestock.perishable._simulation.lanes import AgeJob
from safestock.perishable._simulation.method import Simulation, values_run

# A search that takes seconds should not end in a run of half a minute.
_LAST_RUN_SECONDS = 1.0


def optimal_supply(
    network: Network, goal: Goal, method: object, options: Options
) -> tuple[FloatArray, Estimates]:
    """The best supply rates, and the network's measures with them."""
    (chosen,) = METHODS.optimizers(method, network, Question(("cost",), ("supply",)))
    question = Question(("cost",) if network.costs else MEASURES)
    if isinstance(chosen, Simulation):
        supply = cheapest_by_simulation(chosen, goal, options, or_exactly=method == "auto")
    else:
        supply = cheapest_supply(chosen, goal, options.rtol or COST_RTOL)
    planned = network.with_values("supply", supply)
    (chosen,) = METHODS.candidates(method, planned, question)
    if not isinstance(chosen, Simulation):
        warn_if_approximation_misses(chosen, planned, goal.service, goal.unfilled)
    elif not (options.n or options.rtol):
        job = AgeJob(planned, chosen.warm_up, _LAST_RUN_SECONDS / 20).within(_LAST_RUN_SECONDS / 2)
        brief = replace(options, runs=round(MAX_UNASKED_SECONDS / _LAST_RUN_SECONDS))
        return supply, values_run(job, question.measures)(brief).values
    return supply, prepare(chosen, planned, question)(options).values
