"""A global search over the gap S - s. Low-variance demand has a local minimum per cycle length."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from safestock._engine import TooMuchWorkError, UnstableSystemError
from safestock.reorder._optimize.gap_costs import Point
from safestock.reorder._problem.case import Setting

# A cost still falling this far above the first guess has no minimum; getting there takes 50 rungs
# or so.
_MAX_GAP_FACTOR = 4096


def economic_gap(setting: Setting) -> float:
    """Return the economic order quantity, as a first guess at the gap."""
    costs, cover = setting.costs, setting.cover
    holding = costs.holding
    if costs.curve is not None:
        holding += (costs.curve(cover) - costs.curve(0.0)) / cover
    return math.sqrt(2 * costs.setup * setting.demand.mean / holding) if holding > 0 else cover


def _ladder(setting: Setting, reach: float, growth: float) -> Iterator[tuple[float, float]]:
    """Yield gaps with their mean cycles, each cycle `growth` times the last.

    Two gaps with the same mean cycle are the same policy, so this skips nothing but repeats.
    """
    cycle = 1 / setting.demand.sf(0.0)
    gap, first = 0.0, cycle
    yield gap, cycle
    while True:
        step, visits = setting.visits(reach)
        offset = 0.0 if step == setting.lattice else 0.5
        cycles = np.cumsum(visits[:-1] if offset else visits)  # a grid's last node counts in half
        while True:
            rise = growth if cycle < 16 * first else max(growth, 1.2)
            node = max(int(np.searchsorted(cycles, cycle * rise)), int(gap / step + 1.01 - offset))
            if node >= len(cycles):
                break
            gap, cycle = (node + offset) * step, float(cycles[node])
            if setting.lattice:
                gap = round(gap / setting.lattice) * setting.lattice
            yield gap, cycle
        reach *= 8


def scan(
    profile: Callable[[float], Point], setting: Setting, growth: float, widest: float = math.inf
) -> list[Point]:
    """Return points, by rising gap, outside whose range the cost can only be higher.

    Apart from set-ups and a supplier's congestion, a wider gap only adds cost. So the scan climbs
    until that part alone exceeds the best total, and descends until set-ups do.
    """
    supply, guess = setting.supply, min(economic_gap(setting), widest / 2)
    reach = max(guess, setting.demand.mean, setting.lattice)
    ladder = _ladder(setting, 4 * reach, growth)
    below: list[tuple[float, float]] = []
    for gap, cycle in ladder:
        if gap >= 0.7 * guess and supply.load(cycle) <= 0.5:
            break
        below.append((gap, cycle))

    points = [profile(gap)]
    best, farthest = points[0].cost, _MAX_GAP_FACTOR * (reach + gap + setting.cover)
    for gap, _ in ladder:
        points.append(point := profile(gap))
        best = min(best, point.cost)
        # The margins here and below allow for the error of the scan's coarse costs.
        if point.relaxed - point.setup > 1.02 * best or gap > min(farthest, widest):
            break
    if gap > farthest and points[-1].cost <= best * (1 + 1e-3):
        raise ValueError(
            "no policy is cheapest: the cost keeps falling as orders get rarer; raise "
            "shortage_cost or holding_cost, or give a fill_rate or in_stock_probability to meet"
        )

    floor = 0.0
    if len(below) > 4 and not supply.servers and widest == math.inf:
        narrowest = profile(0.0)
        floor = 0.9 * (narrowest.relaxed - narrowest.setup)
    for gap, cycle in reversed(below):
        hopeless = setting.costs.setup / cycle + floor > best
        congested = supply.load(cycle) > 0.5 and points[0].relaxed > 1.1 * best
        if (hopeless or congested) and points[0].cost > best:
            break
        try:
            points.insert(0, profile(gap))
        except UnstableSystemError:
            break
        except TooMuchWorkError:
            if points[0].cost <= best:
                raise
            break
        best = min(best, points[0].cost)
    gaps = _whole_cycles(setting, points)
    return sorted([*points, *map(profile, gaps)], key=lambda point: point.gap)


def _whole_cycles(setting: Setting, points: list[Point]) -> list[float]:
    """Return the gaps, near the best points, at which steady demand orders every k periods."""
    mean, lattice = setting.demand.mean, setting.lattice
    costs = np.array([point.cost for point in points])
    near = np.flatnonzero(costs <= 1.05 * costs.min())
    low, high = points[max(near[0] - 1, 0)].gap, points[min(near[-1] + 1, len(points) - 1)].gap
    # Beyond this many periods, the sum of demands is too wide for cycle lengths to stand apart.
    most = min(0.15 * mean**2 / setting.demand.variance if setting.demand.variance else 0, 100)
    gaps = (np.arange(math.floor(most)) + 0.5) * mean
    if lattice:
        gaps = np.round(gaps / lattice) * lattice
    return sorted({gap for gap in gaps.tolist() if low < gap < high} - {p.gap for p in points})


def local_minima(points: list[Point], within: float) -> list[int]:
    """Return the indices of the dips that come within a share of the lowest, lowest first."""
    costs = [math.inf, *(point.relaxed for point in points), math.inf]
    limit = min(costs) + within * abs(min(costs))
    dips = [i for i in range(len(points)) if costs[i] > costs[i + 1] <= min(costs[i + 2], limit)]
    return sorted(dips, key=lambda i: costs[i + 1])


def best_on_lattice(profile: Callable[[float], Point], points: list[Point], step: float) -> Point:
    """Fill in the lattice wherever the lower bound leaves room for a cheaper policy."""
    while True:
        best = min(points, key=lambda point: point.cost)
        dips = local_minima(points, 0.02)
        worthwhile = best.cost * (1 - (1e-4 if best.level > 1000 * step else 1e-7))
        gaps = [
            (round(left.gap / step) + round(right.gap / step)) // 2 * step
            for i, (left, right) in enumerate(itertools.pairwise(points))
            if right.gap - left.gap > 1.5 * step
            and (i in dips or i + 1 in dips or min(left.relaxed, right.relaxed) < worthwhile)
        ]
        if not gaps:
            return best
        points = sorted([*points, *map(profile, gaps)], key=lambda point: point.gap)
