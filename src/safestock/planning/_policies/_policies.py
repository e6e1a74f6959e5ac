"""From past sales to a policy for each item.

The inventory models know one law of demand, and short lead times of whole reviews. So each solves a
steady stand-in for its item, and its levels are moved by as much as the plain level of the true
interval, with its season, differs from the stand-in's.
"""

from dataclasses import replace

import numpy as np

from safestock._engine import check_interrupt
from safestock.planning._arrays import TINY, Floats, Indices, Mask
from safestock.planning._demand import Forecast, Sales
from safestock.planning._policies._interval import in_steps
from safestock.planning._policies._levels import intervals, mean_ahead, plain_levels
from safestock.planning._policies._lost_sales import with_lost_sales
from safestock.planning._policies._models import solve
from safestock.planning._policies._packs import risks
from safestock.planning._policies._result import Policies
from safestock.planning._policies._targets import Targets

# A capacity that binds in the busiest period with at most this share of the target's own risk can
# hardly move the service, so the item needs no model.
_SLACK = 1e-3
_ROUNDING = 1e-9  # of a level: stock built ahead below this is the noise of float sums


def find_policies(past: Sales, targets: Targets, reviews: int = 1) -> Policies:
    waiting = _with_backorders(past, targets, reviews)
    return with_lost_sales(waiting, targets) if targets.lost_sales else waiting


def _with_backorders(past: Sales, targets: Targets, reviews: int) -> Policies:
    forecast = targets.forecast(past, reviews)
    if not targets.needs_model:
        return _by_formula(forecast, targets, reviews)
    constrained = forecast.sells & (targets.has_setup | _can_bind(forecast, targets))
    if np.any(constrained & forecast.follows_weekdays):  # their models know one kind of day
        forecast = targets.forecast(past, reviews, by_weekday=~constrained)
    asked = forecast.sells & (targets.settings[0].method != "auto")
    plain = _by_formula(forecast, targets, reviews)
    return _by_models(plain, targets, np.flatnonzero(constrained | asked))


def _by_formula(forecast: Forecast, targets: Targets, reviews: int) -> Policies:
    levels, items = plain_levels(forecast, targets, reviews), np.flatnonzero(forecast.sells)
    service = np.ones((2, len(levels)))
    coming = intervals(forecast, targets, items)
    service[:, items] -= risks(forecast, targets, items, coming, levels[items, 0])
    points = np.where(targets.has_setup[:, None], levels, np.nan)
    none, unlimited = np.zeros(len(levels)), np.full(levels.shape, np.inf)
    return Policies(forecast, points, levels, none, unlimited, none, service[0], service[1], {})


def _by_models(plain: Policies, targets: Targets, items: Indices) -> Policies:
    forecast, reviews = plain.forecast, plain.order_up_to.shape[1]
    mean = mean_ahead(forecast, targets)
    # A peak that passes is met by building ahead; only the usual load queues for the capacity.
    usual = forecast.means[:, : max(round(forecast.sales.calendar.open_year), 1)].mean(axis=1)
    mean = np.where(np.isfinite(targets.rules.most) & forecast.varies, np.fmin(mean, usual), mean)
    stand_ins = Targets([settings.in_whole_reviews for settings in targets.settings], targets.seed)
    steady = replace(forecast, means=np.broadcast_to(mean[:, None], forecast.means.shape))
    steady_levels = plain_levels(steady, stand_ins)
    built = _build_ahead(forecast, targets, plain.order_up_to)
    built = np.maximum(built - _build_ahead(steady, stand_ins, steady_levels), 0)
    built = in_steps(built * (built > _ROUNDING * steady_levels), forecast.step[:, None], np.ceil)
    shifts = plain.order_up_to - steady_levels + built

    demand, failures = forecast.law(np.arange(len(mean)), mean * targets.review), {}
    points, levels = plain.reorder_point.copy(), plain.order_up_to.copy()
    service = np.array([plain.fill_rate, plain.in_stock])
    gains = _gain_from_packs(plain, targets)
    for item in items.tolist():
        check_interrupt()
        found = solve(demand, item, forecast.whole[item], targets.settings[item], targets.seed)
        if isinstance(found, str):
            points[item] = levels[item] = service[:, item] = np.nan
            failures[item] = found
        else:
            points[item] = found.reorder_point + shifts[item]
            levels[item] = np.maximum(found.order_up_to + shifts[item], np.zeros(reviews))
            service[:, item] = found.fill_rate, found.in_stock
            service[:, item] += (1 - service[:, item]) * gains[:, item]
    rest = plain.max_order, plain.waste, service[0], service[1]
    return Policies(forecast, points, levels, built[:, 0], *rest, failures)


def _can_bind(forecast: Forecast, targets: Targets) -> Mask:
    busiest = forecast.law(np.arange(len(targets.review)), forecast.means.max(1) * targets.review)
    limited = np.isfinite(targets.rules.most)
    binding = busiest.exceeds(np.where(limited, targets.rules.most, 0))
    return np.asarray(limited & (binding > _SLACK * (1 - targets.service)))


def _build_ahead(forecast: Forecast, targets: Targets, levels: Floats) -> Floats:
    """The stock to add to each plain level, so that full orders can keep up with the year ahead.

    Over a longer interval, safety stock is taken to grow as the square root of the mean.
    """
    built = np.zeros_like(levels)
    items = np.flatnonzero(np.isfinite(targets.rules.most) & forecast.sells)
    year = forecast.sales.calendar.open_year
    rows, cover = items[:, None], targets.cover[items, None]
    review = targets.review[rows]
    orders = np.minimum(np.arange(int(year) + 1), year // review)
    for start in range(levels.shape[1]):
        means = forecast.total(rows, 0 * cover + start, start + cover + orders * review)
        safety = np.maximum(levels[rows, start] - means[:, :1], 0) * np.sqrt(means / means[:, :1])
        needs = means + safety - orders * targets.rules.most[rows]
        built[items, start] = needs.max(axis=1) - needs[:, 0]
    return built


def _gain_from_packs(plain: Policies, targets: Targets) -> Floats:
    """The share of each risk that packs take away under a capacity: as much as without one."""
    gains = np.zeros((2, len(targets.cover)))
    items = np.flatnonzero(plain.forecast.sells & (targets.rules.least > 0) & ~targets.has_setup)
    coming, levels = intervals(plain.forecast, targets, items), plain.order_up_to[items, 0]
    without = np.array([coming.unfilled(levels), coming.short(levels)])
    rounded = 1 - np.array([plain.fill_rate, plain.in_stock])[:, items]
    gains[:, items] = np.clip(1 - rounded / (without + TINY), 0, 1)
    return gains
