"""The cheapest policy by simulation.

One run at a gap gives the deficit's law, and so the best S for that gap. A rough scan of those
finds the right valley, a descent on differences between gaps finds its floor, and fresh runs
fix S and report on it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy

from safestock._common import Estimates, Target
from safestock._common.descent import Descent, Probe
from safestock._common.solving import check_status
from safestock._engine import (
    COST_RTOL,
    DEFAULT_RTOL,
    Estimate,
    FloatArray,
    Moments,
    MomentsAndSums,
    Options,
    Seed,
    UnstableSystemError,
    simulate,
    warn,
)
from safestock.reorder._optimize.final_level import final_policy
from safestock.reorder._optimize.gap_costs import Point, Profile, aim_of
from safestock.reorder._optimize.gap_search import economic_gap, scan
from safestock.reorder._problem.case import Case, Horizon, Setting
from safestock.reorder._problem.measures import OPENING_BACKLOG, OPENING_STOCK, ORDERS, RISE
from safestock.reorder._simulation import Simulation
from safestock.reorder._simulation.intervals import PERIODS, value_reader
from safestock.reorder._simulation.patience import Patience
from safestock.reorder._simulation.periods import PeriodsJob

# A histogram of 8 kB stays in the fastest cache, and its step is 0.1% of the highest level.
_NODES = 1024
# The scan has found the valley, so a few are enough; these cost about half of one full run.
_STEPS = 4
# The descent's unit, and the width of its differences, in the log of the order size. The ends then
# cost some 2% more than the middle: enough to stand out of the noise, and still a parabola.
_UNIT = 0.4
# A queue's warm-up grows as 1 / (1 - load)², which is over 1,000 here.
_MAX_LOAD = 0.97
# For one full run. A search costs several, so each gets a third of what a single estimate may take.
_MAX_SECONDS = 10.0
# By default a full run that would take longer settles for less accuracy: down to 0.5% of the cost,
# or 1% of the stock where the gap is given. Most of that is the margin by which a target is met.
# A search makes about four such runs.
_FOR_COST = Patience(COST_RTOL, 5 * COST_RTOL, 0.15, 1.0)
_FOR_STOCK = _FOR_COST._replace(rough=DEFAULT_RTOL)


@dataclass(frozen=True)
class _HistogramJob:
    periods: PeriodsJob
    step: float
    nodes: int
    seconds_each: float
    block_size: int

    def __call__(self, seed: Seed, count: int) -> MomentsAndSums:
        masses = np.empty(self.nodes + 2)
        return MomentsAndSums(
            Moments.of(self.periods.sums(seed, count, masses, self.step)), masses[:-2]
        )


@dataclass
class _Search:
    """Simulated profiles. Each call of `profile` draws new numbers, which its gaps then share."""

    setting: Setting
    horizon: Horizon | None
    target: Target | None
    options: Options
    patience: Patience
    top: float = 0.0
    runs: int = 0

    def fresh(self, n: float) -> Options:
        self.runs += 1
        return replace(self.options.branch(self.runs), n=max(round(n), 1 << 14), rtol=None)

    def case(self, gap: float, level: float) -> Case:
        case = Case(self.setting, level - gap, level, self.horizon)
        supply = self.setting.supply
        if supply.servers and not self.horizon and (load := supply.load(case.cycle)) > _MAX_LOAD:
            raise UnstableSystemError(
                f"a supplier's load of {load:.3g} is too high to search by simulation; widen "
                "order_up_to - reorder_point, or add servers",
                load,
            )
        return case

    def profile(self, n: float) -> Callable[[float], Point]:
        options = self.fresh(n)
        if self.horizon and not isinstance(self.horizon.initial_stock, str):
            return lambda gap: self._direct_point(gap, options)
        profile = Profile(
            self.setting, lambda gap, top: self._best_level(gap, top, options), self.top
        )

        def point(gap: float) -> Point:
            found = profile(gap)
            self.top = profile.top
            return found

        return point

    def _best_level(self, gap: float, top: float, options: Options) -> Point | None:
        setting = self.setting
        nodes = min(max(_NODES, 16 * top / setting.spread), 64 * _NODES)
        step = setting.lattice if top <= 4 * nodes * setting.lattice else top / nodes
        size = math.ceil(top / step) + 6  # some to spare, for interpolating
        periods = PeriodsJob.of(self.case(gap, 0.0), with_curve=False)
        seconds = periods.seconds_each + 2e-9
        job = _HistogramJob(periods, step, size, seconds, periods.block_size)
        found = simulate(job, lambda pooled, _: pooled, options)
        means = found.moments.mean / found.moments.mean[PERIODS]
        opening = found.sums / (found.moments.mean[PERIODS] * found.moments.count)
        mean = means[OPENING_BACKLOG] - means[OPENING_STOCK]
        rise = means[RISE] if self.horizon else 0.0
        status, point = setting.solver.best_level_from(
            opening, step, mean, means[ORDERS], rise, aim_of(setting, self.target)
        )
        check_status(status)
        return point and Point(gap, *point, step == setting.lattice)

    def _direct_point(self, gap: float, options: Options) -> Point:
        """Search over S by running each level, as a fixed initial stock does not move with it."""
        setting, target = self.setting, self.target
        measures = "cost", "order_rate", target.measure if target else "fill_rate"
        unit = setting.lattice or 1e-3 * setting.spread

        def run(level: float) -> list[float]:
            estimates = Simulation()._values(self.case(gap, level), measures)(options).values
            return [estimate.value for estimate in estimates.values()]

        low, high = 0.0, gap + setting.cover
        while (target and run(high)[2] < target.value) or run(1.25 * high)[0] < run(high)[0]:
            high *= 2
            if high > 1e6 * (gap + setting.cover):
                raise ValueError(
                    "no order-up-to level meets the target over this horizon; raise the initial "
                    "stock or warm_up, or lower the target"
                )
        if target and run(low)[2] < target.value:
            low = scipy.optimize.brentq(
                lambda x: run(x)[2] - target.value, low, high, xtol=unit / 2
            )
        level = scipy.optimize.minimize_scalar(
            lambda x: run(x)[0],
            bounds=(low, 1.25 * high),
            method="bounded",
            options={"xatol": max(unit / 2, 1e-3 * high)},
        ).x
        binding = bool(target) and level - low < max(unit, 3e-3 * high)
        level = low if binding else level
        if setting.lattice:
            level = round(level / unit) * unit
        move = max(unit, 0.01 * high)
        here, above = run(level), run(level + move)
        price, _, slope = (np.array(above) - here) / move
        cost = here[0] - setting.costs.unit * setting.demand.mean
        setup = setting.costs.setup * here[1]
        return Point(gap, level, cost, cost, setup, binding, slope, price, bool(setting.lattice))


def simulated_optimum(
    setting: Setting,
    horizon: Horizon | None,
    target: Target | None,
    measures: Sequence[str],
    gap: float | None,
    options: Options,
) -> tuple[Case, Estimates]:
    """Return the cheapest policy, with S - s held at `gap` if that is given, and its measures."""
    rtol = options.rtol or COST_RTOL
    patience = _FOR_COST if gap is None else _FOR_STOCK
    if options.rtol:
        patience = Patience(rtol, rtol, math.inf, math.inf)
    search = _Search(setting, horizon, target, options.pinned(), patience)
    n = options.n or _run_length(search, gap, rtol)
    if gap is None:
        widest = math.inf
        if horizon:  # a wider gap than all the demand never orders
            end = horizon.warm_up + horizon.periods
            widest = end * setting.demand.mean + 8 * math.sqrt(end) * setting.spread
        # Gaps share their random numbers, so short runs rank them; only finalists get long ones.
        points = scan(search.profile(n / 48), setting, growth=1.15, widest=widest)
        gaps = _candidates(setting, points, _descend(search, points, n / 24), bool(target))
    else:
        gaps = [gap]
    point, *rivals = sorted(map(search.profile(n / 4), gaps), key=lambda point: point.cost)
    if close := [rival.gap for rival in rivals if rival.cost < point.cost * (1 + 3 * rtol)]:
        point = min(map(search.profile(n), [point.gap, *close[:2]]), key=lambda point: point.cost)
    if setting.lattice:
        point = replace(point, level=round(point.level / setting.lattice) * setting.lattice)
    return _report(search, point, measures, rtol)


def _run_length(search: _Search, gap: float | None, rtol: float) -> float:
    """Return the periods that would give the best cost at one gap to within `rtol`."""
    setting = search.setting
    if gap is None:
        busy = 2 * setting.supply.work * setting.demand.mean if setting.supply.servers else 0.0
        gap = _snap(setting, max(economic_gap(setting), busy))
    job = PeriodsJob.of(search.case(gap, 0.0))
    costs = [search.profile(job.pilot)(gap).relaxed for _ in range(8)]
    size = abs(np.mean(costs)) + setting.costs.unit * setting.demand.mean + 1e-300
    n = job.pilot * (2 * float(np.std(costs, ddof=1)) / (rtol * size)) ** 2
    n = max(search.patience.periods(n, job.seconds_each), 24 * job.pilot)
    return min(n, min(_MAX_SECONDS, search.patience.most_seconds) / job.seconds_each)


def _snap(setting: Setting, gap: float) -> float:
    return round(gap / setting.lattice) * setting.lattice if setting.lattice else gap


def _descend(search: _Search, points: list[Point], n: float) -> float:
    """Descend in the logarithm of the order size, in which the valley is nearly symmetric."""
    setting = search.setting
    offset = max(setting.demand.mean, setting.lattice)
    places = np.log([point.gap + offset for point in points])
    costs = np.array([point.relaxed for point in points])
    best = int(np.argmin(costs))
    near = slice(max(best - 3, 0), best + 4)
    low, high = places[near][[0, -1]]
    bend = 2 * np.polyfit(places[near] - low, costs[near], 2)[0] if len(places) > 2 else 0.0
    bend = max(bend, points[best].setup, 0.01 * abs(costs[best]), 1e-300)
    size, narrowest = abs(costs[best]) or 1.0, points[0].gap
    spreads: list[FloatArray] = []

    def gap_at(place: float) -> float:
        return max(math.exp(min(max(place, low), high)) - offset, narrowest)

    def probe(x: FloatArray, effort: float) -> Probe:
        left, right = (_snap(setting, gap_at(_UNIT * (x[0] + side))) for side in (-0.5, 0.5))
        width = math.log((right + offset) / (left + offset)) / _UNIT or math.inf
        profiles = search.profile(n / 2), search.profile(n / 2)
        sides = np.array([[run(gap).relaxed / size for gap in (left, right)] for run in profiles])
        found = np.column_stack([sides.mean(axis=1), np.diff(sides) / width])
        # Two runs say little of the noise, so all the probes so far are pooled.
        spreads.append((found[0] - found[1]) ** 2 / 4)
        (value, slope), errors = found.mean(axis=0), np.sqrt(np.mean(spreads, axis=0))
        return Probe(x, np.array([value]), errors[:1], np.array([[slope]]), errors[None, 1:])

    descent = Descent(
        probe,
        places[[best]] / _UNIT,
        (np.array([low / _UNIT]), np.array([high / _UNIT])),
        np.random.default_rng(search.options.seed()),
        curvature=bend * _UNIT**2 / size,
    )
    for _ in range(_STEPS):
        descent.advance(rtol=0.0, most_effort=1.0)
    return gap_at(_UNIT * (descent.here.x[0] + descent.plan(descent.here).step[0] / 2))


def _candidates(setting: Setting, points: list[Point], found: float, jagged: bool) -> list[float]:
    """Add the scan's best gap, since low-variance demand has valleys narrower than the steps."""
    gaps = {_snap(setting, found)}
    best = min(points, key=lambda point: point.cost)
    if setting.spread < 0.5 * setting.demand.mean or setting.demand.is_discrete or not best.gap:
        gaps.add(best.gap)
    if best.on_lattice:
        reach = 3 if jagged else 1
        gaps |= {_snap(setting, found + k * setting.lattice) for k in range(-reach, reach + 1)}
    return sorted(gap for gap in gaps if gap >= points[0].gap)


def _report(
    search: _Search, point: Point, measures: Sequence[str], rtol: float
) -> tuple[Case, Estimates]:
    """Measure the policy on fresh numbers, and raise S until it is sure to meet the target."""
    target, given, patience = search.target, search.options.n, search.patience
    options = replace(search.fresh(0), n=given, rtol=None if given else rtol)

    def error(estimates: Estimates) -> float:
        cost: Estimate[float] | None = estimates.get("cost")
        size = (cost.value if cost else point.cost) or 1.0
        worst = (cost.high - cost.value) / size if cost else 0.0
        if target and point.binding:  # what the safety margin will cost
            service = estimates[target.measure]
            reach = service.value - service.low
            if not (point.on_lattice and abs(service.value - target.value) > 2 * reach):
                worst = max(worst, 3.5 * reach * point.price / max(point.slope, 1e-300) / size)
        return worst

    def shortfall(job: PeriodsJob, estimates: Estimates) -> float:
        return patience.shortfall(error(estimates), estimates[measures[0]].n, job.seconds_each)

    errors: list[float] = []  # of a run that ended at the cap

    def evaluate(level: float) -> tuple[Case, Estimates]:
        nonlocal options
        case = search.case(point.gap, level)
        job = PeriodsJob.of(case)
        estimates = simulate(
            job,
            value_reader(case, measures, Simulation.name),
            options,
            pilot=4 * job.pilot,
            error=partial(shortfall, job),
        )
        n = estimates[measures[0]].n
        if options.n is None and n >= 0.99 * patience.most_seconds / job.seconds_each:
            errors.append(error(estimates))
        options = replace(options, n=n, rtol=None)
        return case, estimates

    found = final_policy(evaluate, point, target, search.setting, simulated=True)
    if errors and errors[0] > patience.rough:
        warn(
            f"stopped at the default cap of n={options.n:,}, so the policy found may be more than "
            f"{patience.rough:.1%} dearer than the best{', or miss the target' if target else ''}; "
            "pass rtol or a larger n to go further"
        )
    return found
