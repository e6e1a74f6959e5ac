"""From a batch of histories to a policy for each item."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from safestock._engine import UnstableSystemError, check_interrupt
from safestock.laws import Gamma, Law, NegativeBinomial
from safestock.planning._arrays import Floats, Indices, Mask
from safestock.planning._batches import Batch
from safestock.planning._forecast import Forecast, forecast
from safestock.planning._levels import Demand, order_up_to
from safestock.planning._settings import Settings

# A capacity this unlikely to bind, relative to the target's own risk, leaves weekday levels alone.
_SLACK = 1e-3


@dataclass
class Policies:
    """Each item's policy, the law that it rests on, and the service that it promises."""

    forecast: Forecast
    mean: Floats  # per period, over the coming protection interval
    dispersion: Floats
    lot: Floats
    follows_weekdays: Mask
    order_up_to: Floats  # NaN where `failures` says why
    reorder_point: Floats  # NaN where every period's demand is reordered
    fill_rate: Floats
    in_stock: Floats
    failures: dict[int, str] = field(default_factory=dict)

    def demand(self, items: Indices | Mask) -> Demand:
        return Demand(self.mean, self.dispersion, self.lot)[items]


def plain_levels(
    batch: Batch, fitted: Forecast, weekday: int | None = None, wanted: Mask | bool = True
) -> Floats:
    """Levels without capacity, set-up cost or random lead times, for a review on this weekday."""
    mean, levels = fitted.mean(batch.cover, batch.week_from(weekday)), np.zeros(len(batch.items))
    sells = (mean > 0) & wanted
    levels[sells] = order_up_to(
        Demand(mean, fitted.dispersion, fitted.lot)[sells],
        batch.cover[sells],
        batch.target[sells],
        batch.by_fill_rate[sells],
        fitted.whole[sells],
    )
    return levels


def weekday_levels(batch: Batch, policies: Policies) -> Floats:
    """Items x 7: the level at a review before each weekday; NaN if the business is closed then."""
    levels = np.full((len(batch.items), 7), np.nan)
    for day in () if batch.week is None else batch.week.tolist():
        levels[:, day] = policies.order_up_to
        if (varies := policies.follows_weekdays & ~np.isnan(policies.order_up_to)).any():
            levels[varies, day] = plain_levels(batch, policies.forecast, day, varies)[varies]
    return levels


def find_policies(batch: Batch) -> Policies:
    fitted = forecast(batch.demand, batch.window, batch.weekdays)
    count = len(batch.items)
    policies = Policies(
        fitted,
        fitted.mean(batch.cover, batch.week_from()).copy(),
        fitted.dispersion.copy(),
        fitted.lot.copy(),
        fitted.has_profile,
        order_up_to=plain_levels(batch, fitted),
        reorder_point=np.array(
            [np.nan if s.setup_cost is None else 0 for s in batch.settings], float
        ),
        fill_rate=np.ones(count),
        in_stock=np.ones(count),
    )
    sells = policies.mean > 0
    demand, levels, cover = policies.demand(sells), policies.order_up_to[sells], batch.cover[sells]
    policies.fill_rate[sells] = 1 - demand.unfilled(levels, cover)
    policies.in_stock[sells] = 1 - demand.exceeds(levels, cover)
    if not (batch.settings[0].is_plain and batch.settings[0].method == "auto"):
        _level_the_week(batch, policies)
        for item in np.flatnonzero(sells).tolist():
            check_interrupt()
            _apply_model(policies, item, batch.settings[item], batch.seed)
    return policies


def _level_the_week(batch: Batch, policies: Policies) -> None:
    """Where one policy must serve every weekday, count the weekday swings as spread."""
    fitted = policies.forecast
    limits = [0.0 if s.is_reorder else s.capacity or math.inf for s in batch.settings]
    items = np.flatnonzero(policies.follows_weekdays & np.isfinite(limits))
    busiest = Demand(fitted.rate * fitted.profile.max(axis=1), fitted.dispersion, fitted.lot)
    binding = busiest[items].exceeds(np.array(limits)[items], np.ones(len(items)))
    items = items[binding > _SLACK * (1 - batch.target[items])]
    if len(items):
        level = forecast(batch.demand[items], batch.window)
        policies.mean[items], policies.lot[items] = fitted.rate[items], level.lot
        policies.dispersion[items], policies.follows_weekdays[items] = level.dispersion, False


def _apply_model(policies: Policies, item: int, settings: Settings, seed: int) -> None:
    mean, dispersion, lot = (
        float(x[item]) for x in (policies.mean, policies.dispersion, policies.lot)
    )
    # The models work in lots, or in means, so their work does not depend on the user's unit.
    unit = lot or mean
    law: Law = (
        NegativeBinomial(mean / (dispersion - lot), lot / dispersion)
        if lot
        else Gamma(mean / dispersion, dispersion / mean)
    )
    whole_units = bool(policies.forecast.whole[item]) and not lot
    options: dict[str, Any] = {"method": settings.method, "rng": seed}
    target = {"fill_rate" if settings.by_fill_rate else "in_stock_probability": settings.target}
    solve = _reorder_policy if settings.is_reorder else _base_stock_policy
    try:
        point, level, service = solve(law, unit, whole_units, settings, target, options)
    except UnstableSystemError:
        policies.failures[item] = (
            f"the capacity of {settings.capacity:g} does not exceed the mean demand of {mean:.4g}"
        )
    except ValueError as error:
        policies.failures[item] = str(error)
    else:
        policies.reorder_point[item], policies.order_up_to[item] = point, level
        policies.fill_rate[item], policies.in_stock[item] = service
        return
    policies.reorder_point[item] = policies.order_up_to[item] = np.nan
    policies.fill_rate[item] = policies.in_stock[item] = np.nan


def _in_units(level: float, unit: float, whole_units: bool) -> float:
    return math.ceil(level * unit - 1e-9) if whole_units else float(f"{level * unit:.15g}")


def _base_stock_policy(
    law: Law,
    unit: float,
    whole_units: bool,
    settings: Settings,
    target: dict[str, Any],
    options: dict[str, Any],
) -> tuple[float, float, tuple[float, float]]:
    from safestock.serial import SerialSystem

    line = SerialSystem(
        law,
        capacity=[(settings.capacity or math.inf) / unit],
        lead_time=[int(settings.used_lead_times[0])],
    )
    (sized,) = line.size(**target, **options).base_stock or ()
    level = _in_units(sized, unit, whole_units)
    result = line.replace(base_stock=[level / unit]).evaluate(**options)
    return math.nan, level, (result.fill_rate.value, result.in_stock_probability.value)


def _reorder_policy(
    law: Law,
    unit: float,
    whole_units: bool,
    settings: Settings,
    target: dict[str, Any],
    options: dict[str, Any],
) -> tuple[float, float, tuple[float, float]]:
    from safestock.reorder import ReorderSystem

    times = [int(time) for time in settings.used_lead_times]
    store = ReorderSystem(law, lead_time=times if len(times) > 1 else times[0])
    if settings.setup_cost is None or settings.holding_cost is None:
        store = store.size(**target, **options)
    else:
        costs = {"setup_cost": settings.setup_cost, "holding_cost": settings.holding_cost * unit}
        store = store.replace(**costs).optimize(**target, **options).system
    point, level = (
        _in_units(float(x or 0), unit, whole_units)
        for x in (store.reorder_point, store.order_up_to)
    )
    result = store.replace(reorder_point=point / unit, order_up_to=level / unit).evaluate(**options)
    service = result.fill_rate.value, result.in_stock_probability.value
    return math.nan if settings.setup_cost is None else point, level, service
