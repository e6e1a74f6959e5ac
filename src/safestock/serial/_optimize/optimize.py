"""The levels of least cost."""

from dataclasses import replace
from functools import partial

import numpy as np

from safestock._common import Estimates, Question, Target
from safestock._engine import COST_RTOL, FloatArray, Options, ProgressReport, relative_error
from safestock.laws._internal import lattice_step
from safestock.serial._methods import METHODS
from safestock.serial._optimize.clark_scarf import clark_scarf_levels
from safestock.serial._optimize.compass_search import compass_search
from safestock.serial._optimize.gap_search import best_gaps
from safestock.serial._optimize.size import least_first_level, level_step, rarest_shortage
from safestock.serial._problem.network import Network
from safestock.serial._problem.request import SERVICE, costs_of
from safestock.serial._simulation.clipping import can_clip, clipped_for
from safestock.serial._simulation.plain_paths import COMMON_SHORTAGE

# Random capacities make paths dear, and 0.1% takes 25 times as many.
_RANDOM_COST_RTOL = 5 * COST_RTOL
# With more steps than this in demand's spread, one step too many costs under a thousandth.
_COARSE_STEPS = 30


def optimal_levels(
    network: Network, target: Target | None, question: Question, method: object, options: Options
) -> tuple[Network, Estimates]:
    """The network with its best levels, and the answer to `question` there."""
    METHODS.optimizers(method, network, question)
    if not costs_of(network).any():
        raise ValueError("optimize needs a positive holding_cost, or more stock is always better")
    if target is None and not network.shortage_cost:
        raise ValueError(
            "optimize needs a positive shortage_cost, or a fill_rate or in_stock_probability target"
        )
    quiet = replace(options, progress=False)
    levels = None if target else clark_scarf_levels(network)
    best = (
        _search(network, target, method, options)
        if levels is None
        else replace(network, levels=levels)
    )
    found = METHODS.prepare(method, best, question)(quiet).values
    rtol = _RANDOM_COST_RTOL if network.is_random else COST_RTOL
    if found["cost"].n and not (options.n or options.rtol) and relative_error(found["cost"]) > rtol:
        run = METHODS.prepare(method, best, Question(("cost",)))
        found |= run(replace(quiet, rtol=rtol)).values
    return best, found


def _search(network: Network, target: Target | None, method: object, options: Options) -> Network:
    def centre(gaps: FloatArray, run: Options) -> Network:
        return _sized(steering, gaps, target, method, run, roughly=True)

    steering, rarest = network, rarest_shortage(network, target)
    if network.is_random and can_clip(network) and rarest < COMMON_SHORTAGE:
        steering = clipped_for(network, "unfilled", rarest / 100)

    with ProgressReport(options.progress) as report:
        gaps = best_gaps(_with_certain_capacities(network), target)
        options = replace(options.pinned(), progress=False)
        if network.is_random and len(network) > 1:
            gaps = compass_search(steering, target, gaps, centre, options, report)
        report(1, 1)
    # The cost is flat in the level, so the level needs less accuracy than the cost.
    return _sized(network, gaps, target, method, replace(options, aim=4 * COST_RTOL).branch(0))


def _with_certain_capacities(network: Network) -> Network:
    """Fixed capacities under which shortages grow rare at the same rate, as a first guess."""
    if not network.is_random:
        return network
    capacities = network.mean_capacities.copy()
    for stage, law in enumerate(network.capacity_laws):
        if law is not None:
            alone = Network(
                network.demand, (-1,), np.zeros(1), (law,), (0,), np.zeros(1), None, None, ()
            )
            capacities[stage] = alone.certain_capacities(alone.conjugate_point or 0)[0]
    capacities = np.maximum(capacities, (network.demand.mean * 99 + network.mean_capacities) / 100)
    return replace(network, capacities=capacities, capacity_laws=(None,) * len(network))


def _sized(
    network: Network,
    gaps: FloatArray,
    target: Target | None,
    method: object,
    options: Options,
    *,
    roughly: bool = False,
) -> Network:
    """The network with these gaps and the cheapest first level that meets the target."""
    network = replace(network, levels=network.levels_from(np.append(0.0, gaps)))
    least = partial(least_first_level, network, method=method, options=options, roughly=roughly)
    level = least(SERVICE[target.measure][0], target.allowed) if target else 0.0
    if network.shortage_cost:  # the newsvendor's quantile
        free = least("stockout", rarest_shortage(network, None))
        if free > level:
            level = free if roughly else _cheaper_side(network, free, method, options)
    return replace(network, levels=network.levels + level)


def _cheaper_side(network: Network, level: float, method: object, options: Options) -> float:
    """Fractional capacities put the quantile between two whole levels, of which either may win."""
    step = level_step(network)
    if not step or network.spread > _COARSE_STEPS * step or _has_whole_shortfalls(network, step):
        return level
    question = Question(("backlog",), levels=(level - step, level))
    backlogs = METHODS.prepare(method, network, question)(options).values["backlog"].value
    saved = (backlogs[0] - backlogs[1]) / step
    return level if saved > rarest_shortage(network, None) else level - step


def _has_whole_shortfalls(network: Network, step: float) -> bool:
    own = [lattice_step(law) or 0.0 for law in network.random_laws]
    return all(own) and network.lattice_with(np.append(network.capacities, own)) == step
