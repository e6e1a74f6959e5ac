"""The cheapest policy by the exact method."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import scipy

from safestock.reorder._deficit import Deficit
from safestock.reorder._exact import Exact
from safestock.reorder._grid import Grid, fitted_grid, lattice_grid
from safestock.reorder._limits import TooLargeError
from safestock.reorder._profile import Point, Profile, Target
from safestock.reorder._refinement import Grids, most_lattice_nodes
from safestock.reorder._renewal import whole_steps
from safestock.reorder._results import Estimates
from safestock.reorder._search import best_on_lattice, local_minima, scan, tabulated_optimum
from safestock.reorder._setting import Case, Setting

_MOST_SCAN_LATTICE_NODES = 4096


@dataclass
class _Source:
    """Deficits on grids of at least `nodes` nodes, or on the demand's own lattice if it is coarse.

    With an `anchor`, the step stretches with the gap, so that the error varies smoothly near it.
    """

    setting: Setting
    budget: float
    nodes: int
    most_lattice_nodes: int = 0
    anchor: float = 0.0
    _lattice: tuple[float, Grid | None] = field(default=(0.0, None), init=False)

    def __call__(self, gap: float, top: float) -> Deficit:
        setting = self.setting
        if self._lattice[0] != top:
            self._lattice = top, lattice_grid(setting, top, self.budget, self.most_lattice_nodes)
        if grid := self._lattice[1]:
            return grid.deficit(whole_steps(gap, setting.lattice))
        resolving = top / setting.spread * self.nodes / 64
        step = top / min(max(self.nodes, resolving), 64 * self.nodes)
        if self.anchor > 8 * step:
            step = gap / (round(self.anchor / step) - 0.5)
        grid, last = fitted_grid(setting, gap, top, step, self.budget)
        return grid.deficit(last)


def _nodes(setting: Setting) -> tuple[int, int]:
    """Return the least nodes for scanning and for polishing."""
    supply = setting.supply
    return (48, 128) if supply.servers else (128, 512) if supply.constant is None else (256, 1024)


def exact_optimum(
    method: Exact, setting: Setting, target: Target, measures: Sequence[str], gap: float | None
) -> tuple[Case, Estimates]:
    """Return the cheapest policy, with S - s held at `gap` if that is given, and its measures."""
    budget = method._budget
    lattice = setting.lattice
    built: list[tuple[float, Grids]] = []

    def evaluate(gap: float, level: float) -> tuple[Case, Estimates]:
        """Meeting a target tries several levels close together, which can share their grids."""
        if not built or not 0.8 * built[-1][0] <= level <= built[-1][0]:
            top = 1.02 * level
            built.append((top, Grids(Case(setting, top - gap, top), measures, budget)))
        case = Case(setting, level - gap, level)
        return case, method._values_on(built[-1][1], case, measures)[0]

    if gap is None:
        quick = lattice and setting.supply.constant is not None and setting.costs.convex
        if quick and (policy := tabulated_optimum(setting, target)):
            return evaluate(*policy)
        point = _best_point(setting, target, budget / 8)
    else:
        source = _Source(setting, budget, _nodes(setting)[1], _MOST_SCAN_LATTICE_NODES)
        point = Profile(setting, target, source)(gap)

    if lattice and not point.on_lattice:
        point = _back_on_lattice(setting, target, point, budget, move_gap=gap is None)
    at_level = partial(evaluate, point.gap)
    case, estimates = (
        meet_target(at_level, point, target, setting) if target else at_level(point.level)
    )
    if (cost := estimates.get("cost")) and cost.low > 0:
        method._warn_if_rough(cost.high / cost.value - 1)
    return case, estimates


def _best_point(setting: Setting, target: Target, budget: float) -> Point:
    coarse, fine = _nodes(setting)
    supply = setting.supply
    most = 512 if supply.servers else _MOST_SCAN_LATTICE_NODES
    profile = Profile(setting, target, _Source(setting, budget, coarse, most))
    points = scan(profile, setting, growth=1.08)
    best = min(points, key=lambda point: point.cost)
    if best.on_lattice:
        return best_on_lattice(profile, points, setting.lattice)

    if not setting.costs.setup and not points[0].gap and points[0].cost <= best.cost * (1 + 1e-4):
        points = points[:1]  # with free orders, a gap that seems to gain so little is grid error

    found = []
    for dip in local_minima(points, 0.01)[:4]:
        low, high = points[max(dip - 1, 0)], points[min(dip + 1, len(points) - 1)]
        top = max(low.level, high.level, high.gap, 1e-9 * setting.demand.mean)
        anchor = points[dip].gap if low.gap > high.gap / 3 else 0.0
        source = _Source(setting, budget, fine, anchor=anchor)
        polish = Profile(
            setting, target, source, 1.2 * top if setting.costs.convex else profile.top
        )
        found.append(_polish(polish, low.gap, points[dip].gap, high.gap))
    return min(found, key=lambda point: point.cost)


def _polish(profile: Profile, low: float, middle: float, high: float) -> Point:
    tried = [profile(middle)]

    def cost(gap: float) -> float:
        tried.append(profile(gap))
        return tried[-1].cost

    if low < high:
        scipy.optimize.minimize_scalar(
            cost, bounds=(low, high), method="bounded", options={"xatol": 3e-4 * high}
        )
    return min(tried, key=lambda point: point.cost)


def _back_on_lattice(
    setting: Setting, target: Target, point: Point, budget: float, move_gap: bool
) -> Point:
    """Finish a search on a coarser grid with a few gaps on the demand's own lattice."""
    step = setting.lattice
    blur = point.level / _nodes(setting)[1] if move_gap and point.gap else 0.0
    gaps = {max(round((point.gap + k * blur) / step), 0) * step for k in (-2, 0, 2)}
    source = _Source(setting, budget, _nodes(setting)[1], most_lattice_nodes(setting))
    top = 1.1 * max(point.level, *gaps) + step
    if top / step <= source.most_lattice_nodes:
        try:
            profile = Profile(setting, target, source, top)
            point = min(map(profile, gaps if move_gap else [point.gap]), key=lambda p: p.cost)
        except TooLargeError:
            pass
    gap = round(point.gap / step) * step if move_gap else point.gap
    return replace(point, gap=gap, level=round(point.level / step) * step)


def meet_target(
    evaluate: Callable[[float], tuple[Case, Estimates]],
    point: Point,
    target: tuple[str, float],
    setting: Setting,
) -> tuple[Case, Estimates]:
    """Move S until the whole error bar of the service is just above the target."""
    measure, wanted = target
    lattice, level = setting.lattice, point.level
    narrowest = 1.5 * lattice or (1e-4 if setting.demand.is_discrete else 1e-8) * level
    short, enough = -math.inf, math.inf
    for attempt in range(60):
        case, estimates = evaluate(level)
        service = estimates[measure]
        error = service.value - service.low
        if service.n:  # about three standard errors
            margin, slack = 1.5 * error, 0.3 * error
        else:
            margin, slack = 0.0 if point.on_lattice else 2 * error, 1e-6 * (1 - wanted) + 2 * error
        excess = service.value - margin - wanted
        if excess >= 0:
            enough, result = level, (case, estimates)
            if excess <= slack or point.on_lattice or not point.binding or level <= 0:
                break
        else:
            short = level
        if enough - short <= narrowest:
            break
        move = (slack / 2 - excess) / max(point.slope, 1e-300) * 2 ** max(attempt - 2, 0)
        move = math.copysign(min(abs(move), max(level, 1e-9 * setting.cover)), move)
        level += math.copysign(math.ceil(abs(move) / lattice) * lattice, move) if lattice else move
        if not short < level < enough:
            level = (short + enough) / 2
            level = round(level / lattice) * lattice if lattice else level
    if enough == math.inf:
        raise ValueError(f"{measure}={wanted!r} is closer to 1 than this system can be computed")
    return result
