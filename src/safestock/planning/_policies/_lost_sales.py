"""Policies where unmet demand is lost and goods may expire, from those where it waits.

As for the models, a steady stand-in is solved, and the item's own levels move by as much as the
stand-in's. An order of goods that expire is also capped at what their life's demand calls for.
"""

from dataclasses import replace

import numpy as np

from safestock.planning._arrays import Floats, Indices
from safestock.planning._demand import Forecast
from safestock.planning._policies._interval import Intervals, in_steps
from safestock.planning._policies._levels import (
    intervals,
    least_levels,
    mean_ahead,
    plain_levels,
)
from safestock.planning._policies._result import Policies
from safestock.planning._policies._shelves import Shelves
from safestock.planning._policies._targets import Targets

_OUT_OF_REACH = "no level meets the target with this shelf life, capacity and lead time"


def with_lost_sales(waiting: Policies, targets: Targets) -> Policies:
    forecast, reviews = waiting.forecast, waiting.order_up_to.shape[1]
    planned = forecast.sells & ~np.isnan(waiting.order_up_to[:, 0])
    caps = _largest_orders(forecast, targets, reviews)
    points = np.where(targets.has_setup[:, None], waiting.reorder_point, waiting.order_up_to)
    gaps = waiting.order_up_to[:, 0] - points[:, 0]
    outcomes = np.array([1 - waiting.fill_rate, 1 - waiting.in_stock, 0 * waiting.fill_rate])

    if len(items := np.flatnonzero(planned & targets.rules.afresh)):
        alone, orders = _lifetimes(forecast, targets, items, 0.0), caps[items, 0]
        lost, sold = alone.unfilled(orders), alone.expected * (1 - alone.unfilled(orders))
        waste = np.maximum(orders - sold, 0) / targets.review[items]
        outcomes[:, items], points[items], gaps[items] = (
            (lost, alone.short(orders), waste),
            caps[items],
            0,
        )
        needed = least_levels(forecast, targets, items, alone)
        points[items[needed > targets.rules.most[items]]] = np.nan
    if len(items := np.flatnonzero(planned & ~targets.rules.afresh)):
        found, gaps[items], outcomes[:, items] = _stand_ins(waiting, targets, items, gaps[items])
        moved = points[items] - points[items, :1] + found[:, None]
        points[items] = np.maximum(moved, 0)

    failed = planned & np.isnan(points[:, 0])
    outcomes[:, failed] = np.nan
    return replace(
        waiting,
        reorder_point=np.where(targets.has_setup[:, None], points, np.nan),
        order_up_to=points + gaps[:, None] * (points > 0),
        max_order=caps,
        fill_rate=1 - outcomes[0],
        in_stock=1 - outcomes[1],
        waste=outcomes[2],
        failures={
            **waiting.failures,
            **dict.fromkeys(np.flatnonzero(failed).tolist(), _OUT_OF_REACH),
        },
    )


def _stand_ins(
    waiting: Policies, targets: Targets, items: Indices, gaps: Floats
) -> tuple[Floats, Floats, Floats]:
    """The first review's reorder points, the gaps above them, and `Shelves.outcomes`."""
    forecast, life = waiting.forecast, targets.life[items]
    mean, step = mean_ahead(forecast, targets), forecast.step[items]
    steady = replace(forecast, means=np.broadcast_to(mean[:, None], forecast.means.shape))
    steady_levels = plain_levels(steady, targets)[items, 0]
    sells_in_time = in_steps((life - targets.review[items]) * mean[items], step, np.floor)
    gaps = np.where(life > 0, np.minimum(gaps, sells_in_time), gaps)
    shelves = Shelves.of(
        forecast.law(items, mean[items]),
        intervals(steady, targets, items),
        targets,
        items,
        step=step,
        gap=gaps,
        most=np.minimum(_largest_orders(steady, targets, 1), targets.rules.most[:, None])[items, 0],
    )
    points, outcomes = shelves.least_points(targets.service[items], steady_levels)
    shifts = plain_levels(forecast, targets)[items, 0] - steady_levels + waiting.built_ahead[items]
    return points + shifts * (points != 0), gaps, outcomes


def _lifetimes(
    forecast: Forecast, targets: Targets, items: Indices, start: Floats | float
) -> Intervals:
    """The demand that an order meets in its life, for a review `start` periods ahead."""
    arrival = start + np.rint(targets.cover - targets.review)[items]
    mean = forecast.total(items, arrival, arrival + targets.life[items])[:, None]
    spread, lot = forecast.dispersion[items, None], forecast.lot[items, None]
    return Intervals(np.ones_like(mean), mean, 0 * mean, spread, lot)


def _largest_orders(forecast: Forecast, targets: Targets, reviews: int) -> Floats:
    """Items x reviews: what meets the target by itself until it expires, as it can be ordered."""
    expires, varies, rules = targets.life > 0, forecast.varies, targets.rules
    needs = np.zeros((len(expires), reviews))
    items, starts = np.nonzero(
        (expires & forecast.sells)[:, None] & (varies[:, None] | (np.arange(reviews) == 0))
    )
    coming = _lifetimes(forecast, targets, items, starts.astype(float))
    needs[items, starts] = least_levels(forecast, targets, items, coming)
    needs[~varies] = needs[~varies, :1]
    orders = rules.quantity(0 * needs.T, needs.T, needs.T).T
    return np.where(expires[:, None], orders, np.inf)
