"""Improving the gaps under random capacities: each round compares all neighbours on the same paths.

Gaps may have to be whole numbers, so this compares points where a descent would follow slopes.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from safestock._common import Target
from safestock._engine import FloatArray, Options
from safestock.serial._optimize.size import level_step
from safestock.serial._problem.network import Network
from safestock.serial._problem.request import Request, Variant
from safestock.serial._simulation import Simulation

# A move must beat its noise, so four times the paths, and the time, see savings half as large.
_COMPARISON_PATHS = 16_384
# The start is near the best and halving the step takes few rounds, so this only ends a drift.
_MAX_COMPARISONS = 40


def compass_search(
    network: Network,
    target: Target | None,
    gaps: FloatArray,
    sized: Callable[[FloatArray, Options], Network],
    options: Options,
) -> FloatArray:
    """The best gaps near these. `sized` gives the network with some gaps and its best level."""
    whole = level_step(network)
    step = max(math.sqrt(network.demand.variance), network.spread)
    step = max(round(step / whole), 1) * whole if whole else step
    smallest = whole or step / 8
    for number in range(_MAX_COMPARISONS):
        run = replace(options, n=options.n or _COMPARISON_PATHS, rtol=None).branch(number + 1)
        centre = sized(gaps, replace(run, n=2048))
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
    centre: Network, target: Target | None, moves: list[FloatArray], lift: float, options: Options
) -> FloatArray:
    """What each move surely saves, once the first level is adjusted to keep the same service."""
    raised = np.zeros(len(centre))
    raised[0] = lift
    measure = target.measure if target else "fill_rate"
    request = Request(centre, (len(moves) + 2, 2))
    request.add_measure(1, measure, request.base)
    for row, move in enumerate([raised, *moves], start=1):
        levels = centre.levels_from(np.maximum(centre.gaps + move, 0))
        for sign, variant in ((1, Variant(replace(centre, levels=levels))), (-1, request.base)):
            request.add_measure(2 * row, "cost", variant, sign)
            request.add_measure(2 * row + 1, measure, variant, sign)
    found = Simulation()._reader(request)(options)
    costs, changes = found.value[1:].T
    shortage = max(-found.value[0, 1], 1e-300)
    logs = np.log(np.maximum(1 - changes / shortage, 1e-9))
    # The cost of lowering the logarithm of the shortage by one, by raising every level.
    price = costs[0] / -logs[0] if logs[0] < 0 and target is not None else 0.0
    noise = np.hypot(found.stderr[2:, 0], price * found.stderr[2:, 1] / shortage)
    # Noise alone passes 1.5 standard errors one time in 15, and such a move costs little.
    return np.asarray(-(costs[1:] + price * logs[1:]) - 1.5 * noise)
