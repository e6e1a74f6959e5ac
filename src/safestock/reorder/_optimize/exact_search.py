"""The cheapest policy by the exact method."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import scipy

from safestock._common import Estimates, Target
from safestock._engine import FloatArray, TooMuchWorkError
from safestock._engine.budget import WORK_PER_SECOND
from safestock._kernels.interrupts import raise_deferred
from safestock.laws import Discrete
from safestock.reorder._exact.method import Exact
from safestock.reorder._exact.solver import Reading, check_load
from safestock.reorder._optimize.final_level import final_policy
from safestock.reorder._optimize.gap_costs import Point, Profile, aim_of
from safestock.reorder._optimize.gap_search import best_on_lattice, economic_gap, local_minima, scan
from safestock.reorder._problem.case import Case, Setting

# A scan solves dozens of gaps, so it keeps to the lattice only within a few times a grid's nodes.
_MAX_SCAN_LATTICE_NODES = 4096
# For the table of all policies, which is square. Beyond this the scan is quicker.
_TABLE_SECONDS = 0.01


@dataclass(frozen=True)
class _Source:
    """Best levels on grids of at least `nodes` nodes, or on demand's own lattice if it is coarse.

    With an `anchor`, the step stretches with the gap, so that the error varies smoothly near it.
    """

    setting: Setting
    aim: FloatArray
    seconds: float  # for each
    nodes: int
    most_lattice_nodes: int = 0
    anchor: float = 0.0

    def __call__(self, gap: float, top: float) -> Point | None:
        setting, step = self.setting, self.setting.lattice
        if top > self.most_lattice_nodes * step:
            resolving = top / setting.spread * self.nodes / 64
            # A cost function takes work in the square of the nodes.
            most = (4 if setting.costs.curve else 64) * self.nodes
            step = top / min(max(self.nodes, resolving), most)
            if self.anchor > 8 * step:
                step = gap / round(self.anchor / step)
        limit = self.seconds * WORK_PER_SECOND
        status, found = setting.solver.best_level(gap, top, step, self.aim, limit)
        if status:
            check_load(status, Case(setting, 0.0, gap))
        point = found and Point(gap, *found, step == setting.lattice)
        if point and setting.costs.curve and point.cost < -1e-9 * setting.demand.mean:
            raise TooMuchWorkError(
                "shortage_cost grows so fast that rounding in the chances of large backlogs swamps "
                "the exact search; cap the function"
            )
        return point


def _nodes(setting: Setting) -> tuple[int, int]:
    """Return the least nodes for scanning and for polishing; each all but fills its transform."""
    supply = setting.supply
    if supply.servers:
        return (72, 150) if supply.needs_chain else (150, 300)
    return (150, 600) if supply.constant is None else (300, 1200)


def exact_optimum(
    method: Exact,
    setting: Setting,
    target: Target | None,
    measures: Sequence[str],
    gap: float | None,
) -> tuple[Case, Estimates]:
    """Return the cheapest policy, with S - s held at `gap` if that is given, and its measures."""
    effort, lattice = method._effort(setting), setting.lattice
    reading = Reading(setting, measures, effort)
    source = _Source(setting, aim_of(setting, target), effort.limit / 3, _nodes(setting)[1])

    def evaluate(gap: float, level: float) -> tuple[Case, Estimates]:
        case = Case(setting, level - gap, level)
        return case, reading.answer(case)[0].values

    if gap is not None:
        most = 512 if setting.supply.servers else _MAX_SCAN_LATTICE_NODES
        point = Profile(setting, replace(source, most_lattice_nodes=most))(gap)
    elif policy := _tabulated_optimum(setting, source.aim):
        return evaluate(*policy)
    else:
        point = _best_point(replace(source, seconds=source.seconds / 8))

    if lattice and not point.on_lattice:
        point = _back_on_lattice(source, point, move_gap=gap is None)
    case, estimates = final_policy(partial(evaluate, point.gap), point, target, setting)
    if (cost := estimates.get("cost")) and (cost.low > 0 or setting.costs.curve):
        method._vet((cost.high - cost.value) / max(cost.value, 1e-9 * setting.demand.mean))
    return case, estimates


def _tabulated_optimum(setting: Setting, aim: FloatArray) -> tuple[float, float] | None:
    """The best (gap, S) of all, where one table holds every policy and is small."""
    step = setting.lattice
    if not (step and setting.supply.constant is not None and setting.costs.convex):
        return None
    rows = math.ceil(min(2.5 * economic_gap(setting) / step, 1e6)) + 8
    policy = setting.solver.best_in_table(aim, rows, _TABLE_SECONDS * WORK_PER_SECOND)[1]
    raise_deferred()
    return policy and (policy[0] * step, policy[1] * step)


def _best_point(fine: _Source) -> Point:
    setting = fine.setting
    most = 512 if setting.supply.servers else _MAX_SCAN_LATTICE_NODES
    profile = Profile(setting, replace(fine, nodes=_nodes(setting)[0], most_lattice_nodes=most))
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
        top = 1.2 * top if setting.costs.convex else profile.top
        polish = Profile(setting, replace(fine, anchor=anchor), top)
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


def _back_on_lattice(source: _Source, point: Point, move_gap: bool) -> Point:
    """Finish a search on a coarser grid with a few gaps on the demand's own lattice."""
    setting, step = source.setting, source.setting.lattice
    blur = point.level / _nodes(setting)[1] if move_gap and point.gap else 0.0
    gaps = {max(round((point.gap + k * blur) / step), 0) * step for k in (-2, 0, 2)}
    # A count law that is wide enough to need more nodes than this is as good as smooth.
    is_smooth = not isinstance(setting.demand, Discrete) and setting.spread > 100
    source = replace(source, most_lattice_nodes=1 << 13 if is_smooth else 1 << 19)
    top = 1.1 * max(point.level, *gaps) + step
    if top / step <= source.most_lattice_nodes:
        try:
            profile = Profile(setting, source, top)
            point = min(map(profile, gaps if move_gap else [point.gap]), key=lambda p: p.cost)
        except TooMuchWorkError:
            pass
    gap = round(point.gap / step) * step if move_gap else point.gap
    return replace(point, gap=gap, level=round(point.level / step) * step)
