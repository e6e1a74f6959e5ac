"""Improving the gaps under random capacities: each round compares all neighbours on the same paths.

Gaps may have to be whole numbers, so this compares points where a descent would follow slopes.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from safestock._common import Target
from safestock._engine import Estimate, FloatArray, Options, ProgressReport, part_of_a_larger_call
from safestock.serial._optimize.size import level_step, rarest_shortage
from safestock.serial._problem.network import Network
from safestock.serial._problem.request import Request, Variant
from safestock.serial._simulation import Simulation
from safestock.serial._simulation.plain_paths import (
    CHUNK,
    Paths,
    prepare_plain,
    suit_plain_paths,
)
from safestock.serial._simulation.sampling import prepare_sampling

# A move must beat its noise, so four times the paths, and the time, see savings half as large.
# Time allowing, a comparison takes this many tilted paths, or plain ones with so many shortages.
_COMPARISON_PATHS, _COMPARED_SHORTAGES, _COMPARISON_SECONDS = 16_384, 20_000, 0.3
# Doubling and halving the step take few rounds, so this only ends a drift.
_MAX_COMPARISONS, _USUAL_COMPARISONS = 40, 10
# A share of the cost that is not worth another round: a fiftieth of the error of the final cost.
_NEGLIGIBLE = 1e-4


def compass_search(
    network: Network,
    target: Target | None,
    gaps: FloatArray,
    sized: Callable[[FloatArray, Options], Network],
    options: Options,
    report: ProgressReport,
) -> FloatArray:
    """The best gaps near these. `sized` gives the network with some gaps and its best level."""
    whole = level_step(network)
    variance = network.demand.variance + max(law.variance for law in network.random_laws)
    step = max(math.sqrt(variance), network.spread)
    step, visited = _rounded(step, whole), [gaps]
    smallest, centre, last_move = max(whole or 0, step / 15), None, np.zeros(len(gaps))
    for number in range(_MAX_COMPARISONS):
        run = replace(options, rtol=None).branch(number + 1)
        centre = centre or sized(gaps, replace(run, n=None))
        moves = _compass(network, gaps, step)
        savings = _savings(centre, target, moves, _rounded(step / 2, whole), run, report)
        best = gaps + _together(moves, savings)[1:]
        report(number + 1, max(number + 2, _USUAL_COMPARISONS))
        # Savings are reckoned to first order, so long steps can lead round in a circle.
        if savings.max() > 0 and not any(np.allclose(best, each) for each in visited):
            move, gaps, centre = best - gaps, best, None
            if move @ last_move > 0:  # the same way again, so the best is further off
                step, move = 2 * step, 0 * move
            last_move = move
            visited.append(best)
        elif step <= smallest:
            break
        else:
            step = _rounded(step / 2, whole)
    return gaps


def _rounded(step: float, whole: float | None) -> float:
    return max(round(step / whole), 1) * whole if whole else step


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


def _together(moves: list[FloatArray], savings: FloatArray) -> FloatArray:
    """The moves that save, the best first, as far as they leave each other's stages alone."""
    total = np.zeros(len(moves[0]))
    for index in np.argsort(-savings):
        if savings[index] > 0 and not np.any(total * moves[index]):
            total += moves[index]
    return total


def _compare(
    request: Request, rarest: float, options: Options, report: ProgressReport
) -> Estimate[Any]:
    network = request.network
    if not suit_plain_paths(network, rarest):
        read, paths = prepare_sampling(request, Simulation.name), _COMPARISON_PATHS
    else:
        read = prepare_plain(request, Simulation.name)
        paths = int(_COMPARED_SHORTAGES / min(rarest, 0.01) / (CHUNK * Paths.of(network).length))
    paths = options.n or max(min(paths, int(_COMPARISON_SECONDS / read.job.seconds_each)), 128)
    # The levels between comparisons and after them take about as long again.
    report.expect(2 * _USUAL_COMPARISONS * paths * read.job.seconds_each, "this search")
    with part_of_a_larger_call():
        return read(replace(options, n=paths))


def _savings(
    centre: Network,
    target: Target | None,
    moves: list[FloatArray],
    lift: float,
    options: Options,
    report: ProgressReport,
) -> FloatArray:
    """What each move surely saves, once the first level is adjusted to keep the same service."""
    raised = np.zeros(len(centre))
    raised[0] = lift
    measure = target.measure if target else "fill_rate"
    request = Request(centre, (len(moves) + 2, 2))
    request.add_measure(0, "cost", request.base)
    request.add_measure(1, measure, request.base)
    for row, move in enumerate([raised, *moves], start=1):
        levels = centre.levels_from(np.maximum(centre.gaps + move, 0))
        for sign, variant in ((1, Variant(replace(centre, levels=levels))), (-1, request.base)):
            request.add_measure(2 * row, "cost", variant, sign)
            request.add_measure(2 * row + 1, measure, variant, sign)
    found = _compare(request, rarest_shortage(centre, target), options, report)
    costs, changes = found.value[1:].T
    shortage = max(-found.value[0, 1], 1e-300)
    logs = np.log(np.maximum(1 - changes / shortage, 1e-9))
    # The cost of lowering the logarithm of the shortage by one, by raising every level.
    price = costs[0] / -logs[0] if logs[0] < 0 and target is not None else 0.0
    noise = np.hypot(found.stderr[2:, 0], price * found.stderr[2:, 1] / shortage)
    # Noise alone passes 1.5 standard errors one time in 15, and such a move costs little.
    sure = -(costs[1:] + price * logs[1:]) - 1.5 * noise
    return np.asarray(sure - _NEGLIGIBLE * abs(found.value[0, 0]))
