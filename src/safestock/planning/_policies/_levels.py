"""Order-up-to levels without a capacity or a set-up cost, for many items and reviews at once."""

import numpy as np

from safestock.planning._arrays import Floats, Indices
from safestock.planning._demand import Forecast
from safestock.planning._policies._interval import Intervals
from safestock.planning._policies._targets import Targets


def intervals(
    forecast: Forecast, targets: Targets, items: Indices, start: Floats | float = 0.0
) -> Intervals:
    """Of these items, which sell, for a review `start` periods after the end of the sales."""
    lengths, chances = (x[items] for x in targets.lengths)
    rows, begin = items[:, None], np.broadcast_to(start, len(items))[:, None]
    return Intervals(
        chances,
        forecast.total(rows, begin, begin + lengths),
        forecast.total(rows, begin, begin + lengths - targets.review[rows]),
        forecast.dispersion[rows],
        forecast.lot[rows],
    )


def least_levels(forecast: Forecast, targets: Targets, items: Indices, of: Intervals) -> Floats:
    return of.least_levels(
        targets.service[items], targets.by_fill_rate[items], forecast.step[items]
    )


def plain_levels(forecast: Forecast, targets: Targets, reviews: int = 1) -> Floats:
    """Items x reviews: the level if the review is at the start of each coming period."""
    levels = np.zeros((len(forecast.means), reviews))
    varies = forecast.varies
    items, starts = np.nonzero(
        forecast.sells[:, None] & (varies[:, None] | (np.arange(reviews) == 0))
    )
    coming = intervals(forecast, targets, items, starts.astype(float))
    levels[items, starts] = least_levels(forecast, targets, items, coming)
    levels[~varies] = levels[~varies, :1]
    return levels


def mean_ahead(forecast: Forecast, targets: Targets) -> Floats:
    """Per period, over the protection interval."""
    coming = intervals(forecast, targets, np.arange(len(forecast.means)))
    return np.where(forecast.varies, coming.expected / targets.cover, forecast.means[:, 0])


def bands(forecast: Forecast, periods: int, chance: float) -> Floats:
    """Items x (low, mean, high) x periods: the range that holds each period's demand."""
    means = forecast.means[:, :periods]
    result = np.stack([means] * 3, axis=1)
    varies = forecast.varies
    items, starts = np.nonzero((means > 0) & (varies[:, None] | (np.arange(periods) == 0)))
    mean, rows = means[items, starts, None], items[:, None]
    single = Intervals(
        np.ones_like(mean), mean, 0 * mean, forecast.period_dispersion[rows], forecast.lot[rows]
    )
    for edge, target in ((0, (1 - chance) / 2), (2, (1 + chance) / 2)):
        result[items, edge, starts] = single.least_levels(
            np.full(len(items), target), np.zeros(len(items), bool), forecast.step[items]
        )
    result[~varies] = result[~varies, :, :1]
    return result
