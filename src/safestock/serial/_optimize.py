"""The levels of least cost."""

import math
from dataclasses import replace

import numpy as np

from safestock._engine import FloatArray, Options, ProgressReport
from safestock.serial._chernoff import refuse_heavy_tail
from safestock.serial._clark_scarf import clark_scarf_levels
from safestock.serial._exact import why_not_exact
from safestock.serial._gradient import check_gradient_method
from safestock.serial._network import Network
from safestock.serial._request import SERVICE, Method, Request, Variant, costs_of, measure_request
from safestock.serial._results import Performance, evaluate
from safestock.serial._search import best_gaps
from safestock.serial._simulation import Simulation
from safestock.serial._sizing import least_level, level_step

COST_RTOL = 1e-3
COMPARISON_PATHS = 16_384
MAX_COMPARISONS = 40

Target = tuple[str, float] | None


def optimal_levels(
    network: Network, target: Target, method: Method, options: Options
) -> tuple[FloatArray, Performance]:
    check_gradient_method(method)
    if not costs_of(network).any():
        raise ValueError("optimize needs a positive holding_cost, or more stock is always better")
    if target is None and not network.shortage_cost:
        raise ValueError(
            "optimize needs a positive shortage_cost, or a fill_rate or in_stock_probability target"
        )
    if network.is_random and why_not_exact(network):
        refuse_heavy_tail(network, "simulation")
    quiet = replace(options, progress=False)
    levels = None if target else clark_scarf_levels(network)
    best = (
        _search(network, target, method, options)
        if levels is None
        else replace(network, levels=levels)
    )
    performance = evaluate(best, method, quiet)
    if performance.cost is not None and performance.cost.n and not (options.n or options.rtol):
        cost = method._prepare(measure_request(best, "cost"))(replace(quiet, rtol=COST_RTOL))
        performance = replace(performance, cost=cost)
    return best.levels, performance


def _search(network: Network, target: Target, method: Method, options: Options) -> Network:
    with ProgressReport(options.progress) as report:
        gaps = best_gaps(_with_certain_capacities(network), target, report)
    options = replace(options.pinned(), progress=False)
    if network.is_random and len(network) > 1:
        gaps = _compare_by_simulation(network, target, gaps, method, options)
    if not options.n:
        options = replace(options, rtol=options.rtol or 4 * COST_RTOL)
    return _sized(network, gaps, target, method, options.branch(0), surely=True)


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
    target: Target,
    method: Method,
    options: Options,
    *,
    surely: bool = False,
) -> Network:
    """The network with these gaps and the cheapest first level that meets the target."""
    network = replace(network, levels=network.levels_from(np.append(0.0, gaps)))
    level = 0.0
    if network.shortage_cost:  # the newsvendor's quantile
        holding = float(costs_of(network).sum())
        allowed = holding / (holding + network.shortage_cost)
        level = least_level(network, "stockout", allowed, method, options)
    if target is not None:
        kind, allowed = SERVICE[target[0]][0], 1 - target[1]
        level = max(level, least_level(network, kind, allowed, method, options, surely=surely))
    return replace(network, levels=network.levels + level)


def _compare_by_simulation(
    network: Network, target: Target, gaps: FloatArray, method: Method, options: Options
) -> FloatArray:
    """A compass search in which each round compares all neighbours on the same paths."""
    whole = level_step(network)
    step = max(math.sqrt(network.demand.variance), network.spread)
    step = max(round(step / whole), 1) * whole if whole else step
    smallest = whole or step / 8
    for number in range(MAX_COMPARISONS):
        run = replace(options, n=options.n or COMPARISON_PATHS, rtol=None).branch(number + 1)
        centre = _sized(network, gaps, target, method, replace(run, n=2048))
        moves = _compass(network, gaps, step)
        savings = _savings(centre, target, moves, whole or step / 2, run)
        if savings.max() > 0:
            gaps = gaps + moves[savings.argmax()][1:]
        elif step <= smallest:
            break
        else:
            step = max(round(step / 2 / whole), 1) * whole if whole else step / 2
    return gaps


def _compass(network: Network, gaps: FloatArray, step: float) -> list[FloatArray]:
    """Changes of the local levels: one up or down, alone or against the stage that it feeds."""
    moves = []
    for stage in range(1, len(network)):
        for change in (step, -min(step, gaps[stage - 1])):
            for passed_on in (0, 1):
                move = np.zeros(len(network))
                move[stage], move[network.parents[stage]] = change, -change * passed_on
                if change and np.all(gaps + move[1:] >= 0):
                    moves.append(move)
    return moves


def _savings(
    centre: Network, target: Target, moves: list[FloatArray], lift: float, options: Options
) -> FloatArray:
    """What each move surely saves, once the first level is adjusted to keep the same service."""
    raised = np.zeros(len(centre))
    raised[0] = lift
    measure = target[0] if target else "fill_rate"
    request = Request(centre, (len(moves) + 2, 2))
    request.add_measure(1, measure, request.base)
    for row, move in enumerate([raised, *moves], start=1):
        levels = centre.levels_from(np.maximum(centre.gaps + move, 0))
        for sign, variant in ((1, Variant(replace(centre, levels=levels))), (-1, request.base)):
            request.add_measure(2 * row, "cost", variant, sign)
            request.add_measure(2 * row + 1, measure, variant, sign)
    found = Simulation()._prepare(request)(options)
    costs, changes = found.value[1:].T
    shortage = max(-found.value[0, 1], 1e-300)
    logs = np.log(np.maximum(1 - changes / shortage, 1e-9))
    # The cost of lowering the logarithm of the shortage by one, by raising every level.
    price = costs[0] / -logs[0] if logs[0] < 0 and target is not None else 0.0
    noise = np.hypot(found.stderr[2:, 0], price * found.stderr[2:, 1] / shortage)
    return np.asarray(-(costs[1:] + price * logs[1:]) - 1.5 * noise)
