"""Searching the gaps between levels. The cost has flat parts, kinks and several local minima.

A smoothed cost is minimised from several starts, with scans of each gap over its whole range in
between. For discrete demand, the whole-number points around every minimum found are then visited
in order of a lower bound on their cost.
"""

import contextlib
import heapq
import itertools
import math
from collections.abc import Iterator

import numpy as np
import scipy

from safestock._common import Target
from safestock._engine import FloatArray, ProgressReport, TooMuchWorkError, check_interrupt
from safestock._engine.budget import WORK_PER_SECOND
from safestock.serial._optimize.gap_costs import Landscape, Point
from safestock.serial._optimize.size import level_step
from safestock.serial._problem.network import Network

# Predicted seconds for each phase, so that a search of ten stages takes under a second; larger ones
# get more. Exploring gets the most, since polishing cannot mend a wrong valley.
_SMOOTH_SECONDS = 0.45
_POLISH_SECONDS = 0.15
_LATTICE_SECONDS = 0.4
# Up to four stages there are few enough points to finish the search, which is worth a longer wait.
_SMALL_LATTICE_SECONDS = 2.0
# Points whose bound is within this share of the best cost are stepping stones over ridges. A larger
# share crosses higher ridges, but the points grow as a power of the number of stages.
_RIDGE = 0.01
# In steps. Near a smooth minimum, a step of 1/300 changes the cost by about its square, 1e-5.
_MAX_LATTICE_SPREAD = 300


def best_gaps(network: Network, target: Target | None, report: ProgressReport) -> FloatArray:
    if len(network) == 1:
        return np.zeros(0)
    allowance = WORK_PER_SECOND * max(len(network) / 10, 1) ** 1.6
    scale = math.sqrt(network.demand.variance) if network.demand.tilt_limit else 0
    scale = max(scale, network.spread)
    coarse = Landscape(network, target, scale / 4, smooth=True)
    minima = _explore(coarse, _SMOOTH_SECONDS * allowance)
    report(1, 2)
    unit = _lattice_unit(network)
    if unit is None:
        fine = Landscape(network, target, scale / 16, smooth=True)
        gaps = _descend(fine, 4 * minima[0].gaps, _POLISH_SECONDS * allowance).gaps * fine.unit
        gaps = np.round(gaps / step) * step if (step := level_step(network)) else gaps
    else:
        lattice = Landscape(network, target, unit[0], smooth=False)
        seconds = _SMALL_LATTICE_SECONDS if len(network) <= 4 else _LATTICE_SECONDS
        starts = [point.gaps * coarse.unit / unit[1] for point in minima]
        gaps = _flood(lattice, starts, round(unit[1] / unit[0]), seconds * allowance) * unit[1]
    report(2, 2)
    return gaps


def _lattice_unit(network: Network) -> tuple[float, float] | None:
    """The cell in which discrete demand is handled exactly, and the step between gaps."""
    step, own = level_step(network), network.step
    if step is None or own is None or network.spread > _MAX_LATTICE_SPREAD * own:
        return None
    shared = network.lattice_with(network.capacities) or own
    if network.spread > 30 * step:  # whole units are too fine to try, so keep to the lattice
        step = max(step, shared if network.spread <= _MAX_LATTICE_SPREAD * shared else own)
    cell = network.lattice_with(np.append(network.capacities, step))
    if cell is None or network.spread > 30 * cell:  # capacities are then spread over two cells
        cell = step
    return cell, step


def _starts(landscape: Landscape) -> tuple[list[FloatArray], FloatArray]:
    """Gaps from lean to generous, and the largest that are worth trying."""
    network, demand = landscape.network, landscape.network.demand
    periods = np.array(network.lead_times[1:]) + 1.0
    sd = math.sqrt(demand.variance) if demand.variance < math.inf else network.spread
    least = np.array(
        [network.capacities[i:end].min() for i, end in enumerate(network.subtree_ends)]
    )
    queue = sd * sd / (2 * (least[1:] - demand.mean))
    mean, noise = periods * demand.mean, sd * np.sqrt(periods)
    starts = [
        mean + z * noise + k * queue for z, k in ((0.5, 0.3), (0, 0), (2, 2), (-1, 0), (1, 6))
    ]
    rarity = 4 - math.log(landscape.cuts[0] * 1e6)
    largest = mean + rarity * (noise + 2 * queue)
    return [np.maximum(gaps, 0) / landscape.unit for gaps in starts], largest / landscape.unit


def _descend(landscape: Landscape, gaps: FloatArray, work: float) -> Point:
    """Quasi-Newton steps until they stall or `work` more has been done; the best point seen."""
    limit, best = landscape.work + work, Point(math.inf, 0, gaps)
    size = landscape.network.spread / landscape.unit
    scale = size * landscape.holding.mean()

    def scaled(x: FloatArray) -> tuple[float, FloatArray]:
        nonlocal best
        if landscape.work > limit:
            raise TooMuchWorkError
        cost, gradient = landscape.cost_and_gradient(x * size)
        best = Point(cost, 0, x * size) if cost < best.cost else best
        return cost / scale, gradient * size / scale

    bounds = [(0, largest / size) for largest in _starts(landscape)[1]]
    options = {"ftol": 1e-7, "gtol": 1e-4, "maxls": 12, "maxcor": 20}
    with contextlib.suppress(TooMuchWorkError):
        scipy.optimize.minimize(
            scaled, gaps / size, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
    return best


def _explore(landscape: Landscape, work: float) -> list[Point]:
    """Local minima, the best first."""
    starts, largest = _starts(landscape)
    minima = [_descend(landscape, starts[0], work)]
    for start in starts[1:]:
        # The last fifth of the work is kept for the scans.
        if landscape.work < 0.6 * work:
            minima.append(_descend(landscape, start, 0.8 * work - landscape.work))
    minima.sort(key=lambda point: point.cost)
    for gaps in _scan(landscape.network, minima, largest):
        if landscape.work > work:
            break
        if landscape.cost_and_gradient(gaps)[0] < minima[0].cost * (1 - 1e-5):
            minima.insert(0, _descend(landscape, gaps, work / 4))
    return minima


def _scan(network: Network, minima: list[Point], largest: FloatArray) -> Iterator[FloatArray]:
    """The best point so far with one gap changed, or with stock moved between two neighbours."""
    for share in (0.1, 0.0, 0.2, 0.05, 0.4, 0.15, 0.3, 0.7):
        for i in range(len(largest)):
            gaps = minima[0].gaps.copy()
            change = share * largest[i] - gaps[i]
            gaps[i] += change
            yield gaps.copy()
            if (fed := network.parents[i + 1] - 1) >= 0:
                gaps[fed] = max(gaps[fed] - change, 0)
                yield gaps


def _flood(landscape: Landscape, starts: list[FloatArray], stride: int, work: float) -> FloatArray:
    """The cheapest whole gaps, in steps of `stride` cells."""
    size = len(starts[0])
    first_step = (level_step(landscape.network) or 1.0) / landscape.unit
    moves = [sign * row for row in np.eye(size, dtype=int) for sign in (1, -1)]
    pairs = itertools.permutations(range(size), 2)
    moves += [moves[2 * i] - moves[2 * j] for i, j in pairs if abs(i - j) <= 2]
    seen: set[tuple[int, ...]] = set()
    waiting: list[tuple[float, tuple[int, ...]]] = []
    best = Point(math.inf, 0, starts[0])

    def visit(gaps: tuple[int, ...]) -> None:
        nonlocal best
        if gaps not in seen and min(gaps) >= 0:
            check_interrupt()
            seen.add(gaps)
            point, bound = landscape.lattice_point(stride * np.array(gaps, dtype=float), first_step)
            is_tie = math.isclose(point.cost, best.cost, rel_tol=1e-11)
            if point.gaps.sum() < best.gaps.sum() if is_tie else point.cost < best.cost:
                best = point
            heapq.heappush(waiting, (bound, gaps))

    for start in starts:
        # Rounding the levels rather than the gaps keeps errors from adding up along the line.
        levels = np.round(landscape.network.levels_from(np.append(0, start)))
        visit(
            tuple((levels[1:] - levels[list(landscape.network.parents[1:])]).astype(int).tolist())
        )
    while waiting and waiting[0][0] <= best.cost * (1 + _RIDGE):
        _, centre = heapq.heappop(waiting)
        for move in moves:
            if landscape.work > work:
                return best.gaps / stride
            visit(tuple((move + centre).tolist()))
    return best.gaps / stride
