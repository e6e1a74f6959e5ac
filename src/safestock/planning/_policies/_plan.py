"""The plan for a whole history: each batch is fitted and given policies, on a worker."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from safestock._engine import Progress, ProgressReport, Workers
from safestock.planning._arrays import Floats
from safestock.planning._demand import Sales, model_names, outliers
from safestock.planning._policies._batches import Batch, map_batches, obstacles, total_seconds
from safestock.planning._policies._levels import mean_ahead
from safestock.planning._policies._policies import find_policies
from safestock.planning._policies._result import Policies
from safestock.planning._policies._textbook import Textbook
from safestock.planning._reading import History
from safestock.planning._request import Request

_PACK_SECONDS = 2e-4  # measured: for the service of an item with packs or a minimum


@dataclass(frozen=True)
class Plan:
    """An entry for each item; NaN where it has none."""

    failures: Mapping[int, str]  # why some items have no level
    model: NDArray[np.object_]  # in words; empty where nothing was fitted
    weekday_levels: Floats  # items x 7
    weekday_caps: Floats  # likewise, of max_order
    order_quantity: Floats  # NaN too where the stock is not known
    reorder_point: Floats
    order_up_to: Floats
    max_order: Floats  # NaN too for goods that keep
    expected_waste: Floats
    safety_stock: Floats
    mean_demand: Floats
    sd_demand: Floats
    fill_rate: Floats
    in_stock: Floats
    textbook_level: Floats
    # What the notes are made from.
    window: Floats  # the protection interval in whole periods
    built_ahead: Floats  # as in Policies
    age: Floats  # as in Forecast
    silence: Floats
    step: Floats
    largest: Floats
    recorded: Floats  # periods
    peak: Floats  # demand in any one period
    unrecorded: Floats  # last periods
    outliers: Floats  # their number
    largest_outlier: Floats  # its period


def plan_seconds(history: History, request: Request) -> float:
    rounded = sum(count for settings, count in request.kinds.items() if settings.least_order)
    return total_seconds(history, request) + _PACK_SECONDS * rounded


def make_plan(history: History, request: Request, workers: Workers, progress: Progress) -> Plan:
    report = ProgressReport(progress)
    report.expect(plan_seconds(history, request), "this plan")
    count, failures = len(history.items), obstacles(history, request)
    arrays = {f.name: np.full(count, np.nan) for f in fields(Plan) if f.name != "failures"}
    arrays["model"] = np.full(count, "", object)
    arrays |= {name: np.full((count, 7), np.nan) for name in ("weekday_levels", "weekday_caps")}
    for items, part in map_batches(_plan_batch, history, request, workers, report):
        failures |= {int(items[item]): why for item, why in part.failures.items()}
        for name, array in arrays.items():
            array[items] = getattr(part, name)
    return Plan(failures, **arrays)


def _plan_batch(batch: Batch) -> Plan:
    sales, targets = batch.sales, batch.targets
    reviews = 1 if sales.calendar.week is None else len(sales.calendar.week)
    policies = find_policies(sales, targets, reviews)
    forecast, levels = policies.forecast, policies.order_up_to[:, 0]
    mean = mean_ahead(forecast, targets)
    points = np.where(targets.has_setup, policies.reorder_point[:, 0], levels)
    caps = policies.max_order[:, 0]
    orders = np.minimum(targets.rules.quantity(batch.position, points, levels), caps)
    max_orders = np.where(np.isfinite(caps + levels)[:, None], policies.max_order, np.nan)
    unusual = outliers(sales)
    return Plan(
        failures=policies.failures,
        model=np.array(model_names(forecast), object),
        weekday_levels=_by_weekday(policies.order_up_to, policies, sales),
        weekday_caps=_by_weekday(max_orders, policies, sales),
        order_quantity=np.where(np.isnan(batch.position + levels), np.nan, orders),
        reorder_point=policies.reorder_point[:, 0],
        order_up_to=levels,
        max_order=max_orders[:, 0],
        expected_waste=policies.waste,
        safety_stock=points - mean * targets.protected,
        mean_demand=mean,
        sd_demand=np.sqrt(mean * forecast.dispersion),
        fill_rate=policies.fill_rate,
        in_stock=policies.in_stock,
        textbook_level=Textbook.of(sales, targets).level(),
        window=np.full(len(levels), targets.window),
        built_ahead=policies.built_ahead,
        age=forecast.age,
        silence=forecast.silence,
        step=forecast.step,
        largest=forecast.largest,
        recorded=np.count_nonzero(~np.isnan(sales.amounts), axis=1).astype(float),
        peak=np.nanmax(sales.amounts, axis=1),
        unrecorded=np.isnan(sales.amounts)[:, ::-1].argmin(axis=1).astype(float),
        outliers=unusual.sum(axis=1),
        largest_outlier=np.where(unusual, sales.amounts, 0).argmax(axis=1).astype(float),
    )


def _by_weekday(levels: Floats, policies: Policies, sales: Sales) -> Floats:
    """For a review before each day of the coming week; NaN if the business is closed then."""
    calendar = sales.calendar
    by_weekday = np.full((len(levels), 7), np.nan)
    if calendar.week is not None:
        days = calendar.weekdays(calendar.coming(len(calendar.week)))
        follows = policies.forecast.follows_weekdays[:, None]
        by_weekday[:, days] = np.where(follows, levels, levels[:, :1])
    return by_weekday
