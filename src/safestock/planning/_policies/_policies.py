"""From a forecast to a policy for each of its items."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from safestock._engine import check_interrupt
from safestock.planning._arrays import Floats, Indices
from safestock.planning._demand import Forecast, level_week
from safestock.planning._policies._levels import plain_levels
from safestock.planning._policies._models import solve
from safestock.planning._policies._targets import Targets

# A capacity that binds on the busiest day with at most this share of the target's own risk can
# hardly move the service, so the item keeps its weekday levels.
_SLACK = 1e-3


@dataclass(frozen=True)
class Policies:
    """Each item's policy, the forecast that it rests on, and the service that it promises."""

    forecast: Forecast
    reorder_point: Floats  # NaN where every period's demand is reordered
    order_up_to: Floats  # NaN where `failures` says why
    weekday_levels: Floats  # items x 7: at a review before each weekday; NaN if closed then
    fill_rate: Floats
    in_stock: Floats
    failures: Mapping[int, str]


def find_policies(forecast: Forecast, targets: Targets) -> Policies:
    return (_by_models if targets.needs_model else _by_formula)(forecast, targets)


def _by_formula(forecast: Forecast, targets: Targets) -> Policies:
    demand, levels = forecast.ahead(targets.cover), plain_levels(forecast, targets)
    sells = demand.mean > 0
    fill_rate, in_stock = np.ones((2, len(levels)))
    fill_rate[sells] = 1 - demand[sells].unfilled(levels[sells], targets.cover[sells])
    in_stock[sells] = 1 - demand[sells].exceeds(levels[sells], targets.cover[sells])
    points, by_weekday = np.full(len(levels), np.nan), _weekday_levels(forecast, targets, levels)
    return Policies(forecast, points, levels, by_weekday, fill_rate, in_stock, {})


def _by_models(forecast: Forecast, targets: Targets) -> Policies:
    forecast = level_week(forecast, _one_policy_all_week(forecast, targets))
    demand = forecast.ahead(targets.cover)
    # An item without demand needs no model: it holds nothing, and is never short.
    rows = np.array(
        [(np.nan if s.setup_cost is None else 0, 0, 1, 1) for s in targets.settings], float
    )
    failures = {}
    for item in np.flatnonzero(demand.mean > 0).tolist():
        check_interrupt()
        found = solve(demand, item, forecast.whole[item], targets.settings[item], targets.seed)
        if isinstance(found, str):
            rows[item], failures[item] = np.nan, found
        else:
            rows[item] = found
    points, levels, fill_rate, in_stock = rows.T
    by_weekday = _weekday_levels(forecast, targets, levels)
    return Policies(forecast, points, levels, by_weekday, fill_rate, in_stock, failures)


def _one_policy_all_week(forecast: Forecast, targets: Targets) -> Indices:
    """The items that follow the week, but whose model knows only one kind of day."""
    limits = np.where([s.is_reorder for s in targets.settings], 0.0, targets.capacity)
    items = np.flatnonzero(forecast.follows_weekdays & np.isfinite(limits))
    binding = forecast.busiest()[items].exceeds(limits[items], np.ones(len(items)))
    return items[binding > _SLACK * (1 - targets.service[items])]


def _weekday_levels(forecast: Forecast, targets: Targets, order_up_to: Floats) -> Floats:
    levels = np.full((len(order_up_to), 7), np.nan)
    varies = forecast.follows_weekdays & ~np.isnan(order_up_to)
    for day in forecast.open_days:
        levels[:, day] = order_up_to
        if varies.any():
            levels[varies, day] = plain_levels(forecast, targets, day, varies)[varies]
    return levels
