"""The best policy of all: which states to consider, on which grid, and how sure its cost is."""

import math

import numpy as np

from safestock._engine import Estimate, FloatArray, Options, TooMuchWorkError, exact_estimate, warn
from safestock.laws._internal import common_step, on_grid, point_beyond
from safestock.lost_sales._exact.value_iteration import (
    USUAL_CYCLES,
    Solution,
    bytes_needed,
    cycle_seconds,
    solve,
)
from safestock.lost_sales._problem.case import Case, policy_row
from safestock.lost_sales._problem.shop import Shop
from safestock.lost_sales._problem.table import Box

# 80 million states of one day, and ten minutes.
_MAX_BYTES, _MAX_SECONDS = 1.5e9, 600.0
# As the kernels allow: a state's digits, and the packs in an order.
_MAX_DIGITS, _MAX_STEPS = 128, 60_000
# Each further digit takes some ten cycles, which is only felt where a cycle is long.
_RTOL, _LONG_RTOL, _LONG_CYCLE_SECONDS = 1e-8, 1e-5, 0.1
# Grids for continuous demand, in steps to a standard deviation. The coarsest costs about 0.5%.
_DIVISIONS = (32, 24, 16, 12, 8, 6, 4, 3)
# A grid is refined while that takes about this long.
_GRID_SECONDS = 3.0
# With a fractile nearer to 1 than this, rounding would hide the quantile.
_HIGHEST_FRACTILE = 1 - 1e-12
# A quantile of a sum is read from a grid of at most this many points.
_QUANTILE_POINTS = 1 << 12


def optimal_policy(case: Case, limit: FloatArray, options: Options) -> tuple[Case, Estimate[float]]:
    shop = case.shop
    if shop.life == 1 or not shop.fractile:
        return newsvendor(case, limit)
    step = shop.step or _grid(shop, limit)
    table, low, high = _widened(shop, step, limit, options)
    cost, error = (low + high) / 2, (high - low) / 2
    if not shop.step:  # a grid's error goes with the square of its step
        coarse = _widened(shop, 2 * step, limit, options)
        correction = (cost - (coarse.low + coarse.high) / 2) / 3
        cost, error = cost + correction, error + abs(correction) + coarse.high - coarse.low
    found = exact_estimate(cost, error + 1e-13 * cost, "exact")
    return Case(shop, policy_row(shop, 0.0), table), found


def newsvendor(case: Case, limit: FloatArray) -> tuple[Case, Estimate[float]]:
    """Where nothing is carried over, or nothing is worth ordering, each period stands alone."""
    shop, orders, costs = case.shop, [], []
    _, lost_sale, outdating, unit, setup = shop.costs
    pack = shop.pack or float(shop.whole)
    for day, most in enumerate(limit):
        law = shop.laws[(day + shop.lead) % shop.days]
        best = law.quantile(min(shop.fractile, _HIGHEST_FRACTILE)) if shop.fractile else 0.0
        tried = np.minimum([0, best, best + pack], most)
        tried = pack * np.floor(tried / pack + 1e-9) if pack else tried
        lost = law.loss(tried)
        cost = lost_sale * lost + outdating * (tried - law.mean + lost) + unit * tried
        cost += setup * (tried > 0)
        orders.append(tried[cost.argmin()])
        costs.append(cost.min())
    row = (
        policy_row(shop, math.inf, caps=orders)
        if shop.constant_orders
        else policy_row(shop, orders)
    )
    total = float(np.mean(costs))
    return Case(shop, row), exact_estimate(total, 1e-12 * total, "exact")


def _grid(shop: Shop, limit: FloatArray) -> float:
    """The finest step that is quick. Twice it divides a pack, or else every limit."""
    finite = limit[(limit > 0) & (limit < math.inf)]
    whole = shop.pack or (common_step(finite) if finite.size else 0.0)
    if whole is None or (
        not shop.pack and len(set(finite)) > 1 and whole < min(shop.spread, shop.mean) / 16
    ):
        raise ValueError(
            'policy="optimal" puts this demand on a grid, which must hold every max_order; round '
            f"them to a common step of {min(shop.spread, shop.mean) / 8:.2g} or more, or use "
            'policy="projection"'
        )
    for divisions in _DIVISIONS:
        step = min(shop.spread, shop.mean) / divisions
        step = whole / (2 * math.ceil(whole / step / 2)) if whole else step
        box = _first_box(shop, step, limit)
        box = box if _is_proven(shop, box, step, limit) else _wider(box, step, limit)
        if not _excess(shop, box, _GRID_SECONDS):
            break
    return step


def _widened(shop: Shop, step: float, limit: FloatArray, options: Options) -> Solution:
    """Without a proof that a box is wide enough, widen it until the cost stays."""
    box = _first_box(shop, step, limit)
    proven = _is_proven(shop, box, step, limit)
    largest = box if proven else _wider(box, step, limit)
    if excess := _excess(shop, largest):
        raise TooMuchWorkError(
            f'policy="optimal" would need {excess}; use policy="projection", which is usually '
            "within 1% of it"
        )
    long = cycle_seconds(shop, largest) > _LONG_CYCLE_SECONDS
    rtol = options.rtol or (_LONG_RTOL if long or not shop.step else _RTOL)
    found = solve(shop, box, step, limit, rtol, options)
    while not proven:
        box, low = _wider(box, step, limit), found.low
        if _excess(shop, box):
            warn(
                "the cost was still falling at the most states that can be held, so larger orders "
                'may be cheaper than the policy found; compare policy="projection"'
            )
            break
        del found  # its table may be large
        found = solve(shop, box, step, limit, rtol, options)
        proven = found.high >= low * (1 - rtol)
    if found.high - found.low > 2 * rtol * found.high:
        warn(f"value iteration stopped short of rtol={rtol:g}; see the cost's low and high")
    return found


def _excess(shop: Shop, box: Box, seconds: float = _MAX_SECONDS) -> str:
    """What is too much about this box, if anything."""
    if box.digits > _MAX_DIGITS:
        return f"states of {box.digits:,} numbers, and the limit is {_MAX_DIGITS}"
    if box.top > _MAX_STEPS:
        return f"states with up to {box.top:,} steps of stock, and the limit is {_MAX_STEPS:,}"
    size, time = bytes_needed(shop, box), USUAL_CYCLES * cycle_seconds(shop, box)
    if size <= _MAX_BYTES and time <= seconds:
        return ""
    return (
        f"{shop.days * box.size:.3g} states, {size / 1e9:.2g} GB and about {time / 60:.2g} "
        f"minutes, and the limits are {_MAX_BYTES / 1e9:g} GB and {_MAX_SECONDS / 60:g} minutes"
    )


def _is_proven(shop: Shop, box: Box, step: float, limit: FloatArray) -> bool:
    """Morton's bounds, which the first box has, hold for the plain model."""
    plain = not (shop.life or shop.pack or shop.costs.setup) and shop.days == 1
    return plain and (box.most + 1) * step <= limit[0]


def _first_box(shop: Shop, step: float, limit: FloatArray) -> Box:
    """At the fractile, an order lasts until the next may come, the position a lead time more."""
    days = np.flatnonzero(limit)
    wait = int(np.diff(days, append=days[:1] + shop.days).max(initial=1))
    wait = min(wait, shop.life or wait)
    pack = max(round(shop.pack / step), 1)
    extra = math.ceil(shop.batch / step) + pack - 1
    top = _quantile(shop, shop.lead + wait, step) + extra
    most = _quantile(shop, wait, step) + extra if shop.lead or shop.life else top
    return _box(Box(shop.lead, shop.life, pack, most, top), step, limit)


def _wider(box: Box, step: float, limit: FloatArray) -> Box:
    more = max(box.most // 5, box.pack)
    top = box.top + max(box.top // 6, 2 * more)
    return _box(box._replace(most=box.most + more, top=top), step, limit)


def _box(box: Box, step: float, limit: FloatArray) -> Box:
    packs = min(max(math.ceil(box.most / box.pack), 1), limit.max() / step / box.pack + 1e-9)
    most = box.pack * int(packs)
    top = min(box.top, box.digits * most + most) if box.life else box.top
    return box._replace(most=most, top=max(top, most))


def _quantile(shop: Shop, periods: int, step: float) -> int:
    """In steps, the fractile of so many periods' demand, from the worst day on."""
    share = min(shop.fractile, _HIGHEST_FRACTILE)
    reach = periods * max(point_beyond(law, (1 - share) / periods) for law in shop.laws)
    coarse = step * max(math.ceil(reach / step / _QUANTILE_POINTS), 1)
    size = math.ceil(reach / coarse) + 2 * periods + 1
    if shop.lead > _MAX_DIGITS:  # which is refused whatever this gives
        return math.ceil(periods * shop.mean / step)
    laws, found = [on_grid(law, coarse, size) for law in shop.laws], 0
    for first in range(shop.days):
        total = laws[first]
        for later in range(1, periods):
            total = np.convolve(total, laws[(first + later) % shop.days])[:size]
        found = max(found, int(np.searchsorted(total.cumsum(), share)))
    return round((found + (coarse > step)) * coarse / step)
