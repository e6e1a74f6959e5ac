"""The demand model: a recent level, a weekday profile, and a spread taken from past errors."""

import math
from dataclasses import replace

import numpy as np

from safestock.planning._arrays import Floats, Indices
from safestock.planning._demand._forecast import Forecast
from safestock.planning._demand._sales import MEMORY, Sales
from safestock.planning._demand._smoothing import smooth
from safestock.planning._demand._weekdays import weekday_profile

_WIDENING = 4  # a variance with k degrees of freedom grows by 1 + 4 / k, about as Student's t asks
_MOST_LOTS = 300  # per period; a gamma law is then as good as counts, and far quicker
# Demand is steadier than counts if it has few zeros and a spread clearly below Poisson's. Looser
# limits save stock on more steady items, but let in Poisson ones that were quiet by chance.
_STEADY_SELLING = 0.9
_STEADY_DISPERSION = 0.8
_LOT_ODDS = 1000  # against a common divisor by chance; a false lot makes the levels coarse


def fit(past: Sales, window: int) -> Forecast:
    """Fit each item for a protection interval of `window` periods."""
    demand = np.ascontiguousarray(past.amounts[:, -MEMORY:])
    seen = ~np.isnan(demand)
    amounts = np.where(seen, demand, 0.0)
    sales = np.count_nonzero(amounts, axis=1)
    size = np.where(sales > 0, amounts.sum(axis=1) / np.maximum(sales, 1), 1.0)
    selling = sales / np.maximum(seen.sum(axis=1), 1)
    scaled = amounts / size[:, None]  # in typical sales, so that the unit does not matter

    profile, exposure = np.ones((len(demand), 7)), seen.astype(float)
    if past.weekdays is not None:
        weekdays = past.weekdays[-demand.shape[1] :]
        profile = weekday_profile(scaled, seen, weekdays)
        exposure *= profile[:, weekdays]
    # A new item's pace is that since its first sale.
    on_sale = np.count_nonzero(seen & np.logical_or.accumulate(amounts > 0, axis=1), axis=1)
    pace = np.where(sales > 1, sales / np.maximum(on_sale, 1), selling)
    rate, dispersion, freedom = smooth(*_close_gaps(scaled, exposure), window, pace)
    rate, dispersion = np.where(sales > 0, rate * size, 0.0), dispersion * size

    variation = (scaled**2).sum(axis=1) / np.maximum(sales, 1) - 1
    whole = np.all(amounts == np.rint(amounts), axis=1)
    lot = _lot_size(amounts, sales) * whole
    doubt = _WIDENING / freedom
    # Demand that is steadier than Poisson counts keeps its narrow spread.
    steady = (selling > _STEADY_SELLING) & (
        dispersion * (1 + doubt) ** 2 < _STEADY_DISPERSION * lot
    )
    unit = np.where(steady, 0.0, lot)
    # Counts spread by one lot for certain; only the excess over that is an estimate.
    dispersion += doubt * np.maximum(dispersion - unit, 0)
    floor = np.maximum(unit * (1 + doubt), size * (1 - selling))
    # A few equal demands do not show that demand is constant: over the interval it keeps a
    # coefficient of variation of 2 / freedom ** 2, which soon fades.
    dispersion = np.maximum(dispersion, np.maximum(floor, rate * window * (2 / freedom**2) ** 2))
    counted = (unit > 0) & (np.maximum(rate, dispersion) <= _MOST_LOTS * lot)
    return Forecast(
        past, window, rate, profile, dispersion, lot * counted, whole, selling, variation
    )


def level_week(forecast: Forecast, items: Indices) -> Forecast:
    """The forecast in which these items' weekday swings count as spread."""
    if not len(items):
        return forecast
    flat = fit(Sales(forecast.sales.amounts[items], None, None), forecast.window)
    profile, dispersion, lot = (
        x.copy() for x in (forecast.profile, forecast.dispersion, forecast.lot)
    )
    profile[items], dispersion[items], lot[items] = 1, flat.dispersion, flat.lot
    return replace(forecast, profile=profile, dispersion=dispersion, lot=lot)


def _lot_size(amounts: Floats, sales: Indices) -> Floats:
    """The common divisor of the demands, where there are too many for it to be a coincidence."""
    lot = np.ones(len(amounts))
    possible = np.flatnonzero((sales > 0) & ~np.any(amounts == 1, axis=1))
    divisor = np.maximum(np.gcd.reduce(amounts[possible].astype(np.int64), axis=1), 1)
    lot[possible] = np.where(sales[possible] * np.log(divisor) > math.log(_LOT_ODDS), divisor, 1)
    return lot


def _close_gaps(amounts: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """Move each item's missing periods to the start, where they carry no weight."""
    if exposure.all():
        return amounts, exposure
    order = np.argsort(exposure > 0, axis=1, kind="stable")
    return np.take_along_axis(amounts, order, 1), np.take_along_axis(exposure, order, 1)
