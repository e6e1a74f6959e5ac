"""The cheapest policy by the exact method."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import scipy

from safestock._common import Estimates, Target
from safestock._engine import Budget, TooMuchWorkError
from safestock.reorder._exact.deficit import Deficit
from safestock.reorder._exact.grid import Grid, fitted_grid, lattice_grid
from safestock.reorder._exact.grid_sequence import most_lattice_nodes
from safestock.reorder._exact.method import Exact
from safestock.reorder._exact.solver import Solver
from safestock.reorder._optimize.final_level import final_policy
from safestock.reorder._optimize.gap_costs import Point, Profile
from safestock.reorder._optimize.gap_search import (
    best_on_lattice,
    local_minima,
    scan,
    tabulated_optimum,
)
from safestock.reorder._problem.case import Case, Setting
from safestock.reorder._problem.renewal import whole_steps

# A scan solves dozens of gaps, so it keeps to the lattice only within a few times a grid's nodes.
_MAX_SCAN_LATTICE_NODES = 4096


@dataclass
class _Source:
    """Deficits on grids of at least `nodes` nodes, or on the demand's own lattice if it is coarse.

    With an `anchor`, the step stretches with the gap, so that the error varies smoothly near it.
    """

    setting: Setting
    budget: Budget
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
    method: Exact,
    setting: Setting,
    target: Target | None,
    measures: Sequence[str],
    gap: float | None,
) -> tuple[Case, Estimates]:
    """Return the cheapest policy, with S - s held at `gap` if that is given, and its measures."""
    budget, lattice = method._budget(), setting.lattice
    # Meeting a target tries several levels close together, which can share their grids.
    solver = Solver(setting, measures, method.rtol, budget, headroom=1.02)

    def evaluate(gap: float, level: float) -> tuple[Case, Estimates]:
        case = Case(setting, level - gap, level)
        return case, solver.values(case)

    if gap is None:
        quick = lattice and setting.supply.constant is not None and setting.costs.convex
        if quick and (policy := tabulated_optimum(setting, target)):
            return evaluate(*policy)
        point = _best_point(setting, target, budget.share(1 / 8))
    else:
        source = _Source(setting, budget, _nodes(setting)[1], _MAX_SCAN_LATTICE_NODES)
        point = Profile(setting, target, source)(gap)

    if lattice and not point.on_lattice:
        point = _back_on_lattice(setting, target, point, budget, move_gap=gap is None)
    case, estimates = final_policy(partial(evaluate, point.gap), point, target, setting)
    if (cost := estimates.get("cost")) and cost.low > 0:
        solver.warn_if_rough(cost.high / cost.value - 1)
    return case, estimates


def _best_point(setting: Setting, target: Target | None, budget: Budget) -> Point:
    coarse, fine = _nodes(setting)
    supply = setting.supply
    most = 512 if supply.servers else _MAX_SCAN_LATTICE_NODES
    profile = Profile(setting, target, _Source(setting, budget, coarse, most))
    # A cycle within 4% of the best costs under 0.1% more, by the economic order quantity.
    points = scan(profile, setting, growth=1.08)
    best = min(points, key=lambda point: point.cost)
    if best.on_lattice:
        return best_on_lattice(profile, points, setting.lattice)

    if not setting.costs.setup and not points[0].gap and points[0].cost <= best.cost * (1 + 1e-4):
        points = points[:1]  # with free orders, a gap that seems to gain so little is grid error

    found = []
    # The scan is coarse, so any dip within 1% may prove the lowest; each costs a search.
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
    setting: Setting, target: Target | None, point: Point, budget: Budget, move_gap: bool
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
        except TooMuchWorkError:
            pass
    gap = round(point.gap / step) * step if move_gap else point.gap
    return replace(point, gap=gap, level=round(point.level / step) * step)
