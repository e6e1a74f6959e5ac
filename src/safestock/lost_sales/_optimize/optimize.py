"""The cheapest policy of a kind: short simulations, then longer ones, then the chain if it can."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from safestock._common import Estimates, Question, Target
from safestock._engine import COST_RTOL, FloatArray, Options, ProgressReport, TooMuchWorkError
from safestock._kernels import LANES
from safestock._kernels import lost_sales as kernels
from safestock.laws import Normal
from safestock.lost_sales._exact import Exact
from safestock.lost_sales._methods import METHODS
from safestock.lost_sales._optimize.optimal import newsvendor, optimal_policy
from safestock.lost_sales._optimize.search import Judge, Point, Search
from safestock.lost_sales._optimize.size import (
    READINGS,
    OutOfReachError,
    base_stock,
    check_reach,
    demand_over,
    least_policy,
    rounded,
)
from safestock.lost_sales._problem.case import CAPS, LEVELS, Case, by_day, policy_row
from safestock.lost_sales._problem.shop import MEASURES, SHORTAGES, Costs
from safestock.lost_sales._simulation import MAX_WARM_UP, follow, period_seconds

POLICIES = ("capped", "base_stock", "projection", "optimal")

# Lengths of moves. A sixteenth of a standard deviation from the best costs under 0.1%.
_COARSE, _FINE = (1 / 2, 1 / 4), (1 / 8, 1 / 16)
# The coarse stage goes on from this many of its starts, in runs this much shorter than the fine.
_STARTS, _SHORTER = 2, 16
_LEAST_PERIODS = 1 << 14
# For one policy. A search tries some hundreds of them.
_RUN_SECONDS, _CHAIN_SECONDS = 0.02, 0.01
# The chain settles the last steps for as long as so many of its dearest solutions would take.
# It does not begin unless the time of one would do to try each day's moves.
_CHAINS = 6
# Dear solutions are kept for policies that a simulation puts within this share of the best.
_CLOSE = 0.002
# Noise misleads the search by its square, so a run may be this much rougher than the answer.
_ROUGHER = 2.0
_SHORTAGE_ERROR = 0.01
_STAGES = 4


def best_policy(
    case: Case,
    kind: str,
    limit: FloatArray,
    target: Target | None,
    method: object,
    options: Options,
) -> tuple[Case, Estimates]:
    shop, given = case.shop, case.shop
    methods = METHODS.optimizers(method, case, Question(("cost",)))
    _check(case, kind, limit, target)
    if not any(shop.costs):
        shop = replace(shop, costs=Costs(holding=1.0, outdating=1.0))
    case = Case(shop, policy_row(shop, 0.0, caps=limit))
    if kind == "optimal" or (not target and (shop.life == 1 or not shop.fractile)):
        case, cost = (
            optimal_policy(case, limit, options) if kind == "optimal" else newsvendor(case, limit)
        )
        run = METHODS.prepare(method, case, Question(MEASURES))
        return case, run(replace(options, rtol=None)).values | {"cost": cost}

    options = options.pinned()
    exact = methods[0] if isinstance(methods[0], Exact) and shop.step else None
    if isinstance(methods[-1], Exact) and not exact:
        methods[-1]._solve(case)  # for its refusal
    if target:
        check_reach(case, limit, target, method, replace(options, progress=False, runs=READINGS))
    with ProgressReport(options.progress) as report:
        best = _searched(case, kind, limit, target, exact, options, report)
        case, options = case.under(best.row), replace(options.branch(1), progress=False)
        if target:
            case, found = _meeting(case, best.binding, limit, target, method, options)
        else:
            accuracy = options if options.n else replace(options, rtol=options.rtol or COST_RTOL)
            found = METHODS.prepare(method, case, Question(("cost",)))(accuracy).values
        report(_STAGES, _STAGES)
    return replace(case, shop=given), found


def _check(case: Case, kind: str, limit: FloatArray, target: Target | None) -> None:
    shop, costs = case.shop, case.shop.costs
    if target and kind == "optimal":
        raise ValueError(
            f'policy="optimal" minimises cost and takes no {target.measure}; '
            'use policy="capped" or "projection", or raise lost_sale_cost'
        )
    if not target and not costs.lost_sale:
        raise ValueError(
            "optimize needs a lost_sale_cost, or a target such as fill_rate=0.95; "
            "otherwise it is cheapest to stock nothing"
        )
    if any(costs) and not costs.holding * (shop.life != 1) + shop.life * (
        costs.outdating + costs.unit
    ):
        raise ValueError(
            "stock costs nothing here, so more is always better: give a holding_cost, or with a "
            "shelf life an outdating_cost or a unit_cost"
        )
    if shop.constant_orders and kind == "base_stock":
        raise ValueError(
            "with shelf_life=1 and a lead time a base stock has no long run of its own; "
            'use policy="capped", which gives a constant order'
        )


def _searched(
    case: Case,
    kind: str,
    limit: FloatArray,
    target: Target | None,
    exact: Exact | None,
    options: Options,
    report: ProgressReport,
) -> Point:
    shop = case.shop
    # Where the chain may have the last word, the answer should not depend on `rng`.
    numbers = replace(options, key=(0, 0)) if exact else options
    starts = list(_starts(case, kind, limit, target))
    case = case.under(starts[0])

    def search(judge: Judge) -> Search:
        return Search(case, judge, limit, capped=kind == "capped", targeted=bool(target))

    periods = max(_periods(case, target, numbers) // _SHORTER, _LEAST_PERIODS)
    coarse = search(_simulated(case, target, numbers, periods))
    ends = [coarse.descend(x.row, _COARSE) for x in coarse.best_of(starts, _COARSE[0])[:_STARTS]]
    best = min(ends, key=Point.rank)
    report(1, _STAGES)

    case, fine = case.under(best.row), None
    seconds = _chain_seconds(case, exact) if exact and not case.row[0] else math.inf
    if seconds > _CHAIN_SECONDS:
        fine = search(_simulated(case, target, numbers, _periods(case, target, numbers)))
        ends = [fine.levelled(point.row, _FINE[0]) for point in ends]
        best = fine.descend(min(ends, key=Point.rank).row, _FINE)
    report(2, _STAGES)

    # A dear chain is not worth steps that are finer than the simulation's.
    is_worth = seconds <= _CHAIN_SECONDS or _FINE[-1] * shop.spread <= 2 * shop.step
    if exact and is_worth and seconds * coarse.daily_trials <= exact._seconds:
        solved = _solved(case, target, exact)
        last = search(solved if target or not fine else _screened(solved, fine, best))
        halvings = max(math.ceil(math.log2(shop.spread * (shop.lead + 1) / shop.step)), 4)
        rows = [point.row for point in ends] if seconds <= _CHAIN_SECONDS else [best.row]
        polished = [last.descend(row, 0.5 ** np.arange(4, halvings + 1)) for row in rows]
        best = min(polished, key=Point.rank) if polished[0].cost < math.inf else best
    if not target and best.cost > shop.costs.lost_sale * shop.mean:
        best = Point(0.0, 0.0, policy_row(shop, 0.0))
    report(3, _STAGES)
    return best


def _starts(
    case: Case, kind: str, limit: FloatArray, target: Target | None
) -> Iterator[FloatArray]:
    shop = case.shop
    share = max(shop.fractile, target.value if target else 0.0)
    z = Normal(0, 1).quantile(min(max(share, 0.1), 1 - 1e-9))
    plain = base_stock(case, z).row
    if shop.constant_orders:
        yield plain
        return
    for batch in shop.batch * np.array([1, 0.5, 0] if shop.costs.setup else [0]):
        gap = rounded(np.maximum(batch - shop.mean / 2, 0), shop.step)
        shapes = [(by_day(plain)[LEVELS], limit, (0.0, 0.0))]
        if kind == "projection":
            shapes = [
                (
                    rounded(demand_over(shop, shop.lead, 1, z * weight), shop.step),
                    limit,
                    (weight, pace),
                )
                for weight, pace in itertools.product([0.25, 0.5, 1.0], [1.0, 0.6])
            ]
        elif kind == "capped":
            unit = shop.pack or shop.step
            for spare in 0.0, 0.5, 1.5:
                caps = rounded(demand_over(shop, shop.lead, 1, spare) + batch, unit)
                shapes.append((shapes[0][0], np.minimum(np.maximum(caps, unit), limit), (0.0, 0.0)))
        for levels, caps, projection in shapes:
            points = levels if shop.costs.setup else math.inf
            yield policy_row(shop, levels + gap, points, caps, projection)


def _weights(case: Case, target: Target | None) -> FloatArray:
    weights = case.shop.weights
    shortage = (
        weights[SHORTAGES[target.measure]] / target.allowed if target else 0 * weights["cost"]
    )
    return np.array([weights["cost"], shortage])


def _verdicts(values: FloatArray) -> FloatArray:
    values[:, 1] = np.log(np.maximum(values[:, 1] * (1 - 1e-12), 1e-3))
    return values


def _unseen(case: Case, periods: int) -> int:
    """One warm-up for all that are compared, so that they are seen in the same periods."""
    needed = kernels.policies.warm_up(*case.packed, case.row)
    return int(min(max(needed, periods / LANES / 8), periods / LANES * 4, MAX_WARM_UP))


def _periods(case: Case, target: Target | None, options: Options) -> int:
    """Enough to tell policies apart, by a pilot."""
    if options.n:
        return options.n
    pilot = 4 * _LEAST_PERIODS
    _, means = follow(case, case.row[None], options.seed(), _unseen(case, pilot), pilot // LANES)
    cost, shortage = _weights(case, target) @ means[0]
    rtol = options.rtol or COST_RTOL
    errors = [cost.std() / max(cost.mean(), 1e-300) / (_ROUGHER * rtol)]
    if target:  # the variance of rare shortages goes with their mean
        seen = shortage.mean()
        errors.append(shortage.std() / math.sqrt(seen) / _SHORTAGE_ERROR if seen else 1e9)
    most = _RUN_SECONDS * max(COST_RTOL / rtol, 1) / period_seconds(case)
    return int(max(min(pilot * max(errors) ** 2 / LANES, most), 4 * pilot))


def _simulated(case: Case, target: Target | None, options: Options, periods: int) -> Judge:
    weights, seed, unseen = _weights(case, target), options.seed(), _unseen(case, periods)

    def judge(rows: FloatArray) -> FloatArray:
        _, means = follow(case, rows, seed, unseen, -(-periods // LANES))
        return _verdicts(means.mean(axis=2) @ weights.T)

    return judge


def _chain_seconds(case: Case, exact: Exact) -> float:
    try:
        return exact._solve(case)[1]
    except TooMuchWorkError:
        return math.inf


def _solved(case: Case, target: Target | None, exact: Exact) -> Judge:
    weights, left = _weights(case, target), _CHAINS * exact._seconds

    def judge(rows: FloatArray) -> FloatArray:
        nonlocal left
        values = np.full((len(rows), 2), math.inf)
        for i, row in enumerate(rows):
            try:
                if left > 0:
                    found, seconds = exact._solve(case.under(row))
                    values[i], left = weights @ found[0], left - seconds
            except TooMuchWorkError:
                left -= exact._seconds
        return _verdicts(values)

    return judge


def _screened(solved: Judge, simulated: Search, best: Point) -> Judge:
    scale = solved(best.row[None])[0, 0] / best.cost

    def judge(rows: FloatArray) -> FloatArray:
        values = np.array(simulated.judged(list(rows)))
        close = values[:, 0] <= best.cost * (1 + _CLOSE)
        values[:, 0] *= scale
        values[close] = solved(rows[close])
        return values

    return judge


def _meeting(
    case: Case, binding: bool, limit: FloatArray, target: Target, method: object, options: Options
) -> tuple[Case, Estimates]:
    """The search's numbers may have flattered a low cap, which then gives way."""
    shop = case.shop
    rise = shop.pack or rounded(np.array(shop.spread / 16), shop.step) or shop.step
    while True:
        try:
            return least_policy(case, target, method, options, limit=limit, only_raise=not binding)
        except OutOfReachError:
            row = case.row.copy()
            caps = by_day(row)[CAPS]
            if np.all(caps >= limit) or shop.constant_orders:
                raise
            caps[:] = np.minimum(caps + rise, limit)
            case, rise = case.under(row), 2 * rise
