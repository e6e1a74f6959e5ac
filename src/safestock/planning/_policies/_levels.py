"""Order-up-to levels without a capacity limit, for many items at once.

This is `SerialSystem.size` for one stage of infinite capacity, where the stock after demand is
the level less the demand of the protection interval. The lead time may be fractional here.
"""

import numpy as np

from safestock.planning._arrays import Floats, Indices, Mask
from safestock.planning._demand import Demand, Forecast
from safestock.planning._policies._targets import Targets

_FIRST_GUESS = 3  # standard deviations: above most levels, so that the bracket seldom has to grow
_RTOL = 1e-10  # of a fractional level: far finer than any fit, for some 33 halvings


def plain_levels(
    forecast: Forecast, targets: Targets, weekday: int | None = None, wanted: Mask | bool = True
) -> Floats:
    """Levels without capacity, set-up cost or random lead times, for a review on this weekday."""
    demand, levels = forecast.ahead(targets.cover, weekday), np.zeros(len(targets.cover))
    sells = (demand.mean > 0) & wanted
    levels[sells] = _least_levels(
        demand[sells],
        targets.cover[sells],
        targets.service[sells],
        targets.by_fill_rate[sells],
        forecast.whole[sells],
    )
    return levels


def _least_levels(
    demand: Demand, cover: Floats, target: Floats, by_fill_rate: Mask, whole: Mask
) -> Floats:
    """The least level that meets each target: whole lots or units, where demand is so."""
    step = np.where(demand.lot > 0, demand.lot, whole)

    def enough(level: Floats, items: Indices) -> Mask:
        failure = np.empty(len(items))
        fill = by_fill_rate[items]
        for which, measure in ((fill, Demand.unfilled), (~fill, Demand.exceeds)):
            if len(some := items[which]):
                failure[which] = measure(demand[some], level[which], cover[some])
        return failure <= 1 - target[items]

    def rounded(level: Floats, items: Indices) -> Floats:
        unit = step[items]
        return np.where(unit > 0, np.floor(level / np.maximum(unit, 1)) * unit, level)

    items = np.arange(len(cover))
    mean = demand.mean * cover
    low, high = (
        -step,
        rounded(mean + _FIRST_GUESS * np.sqrt(mean * demand.dispersion), items) + step,
    )
    while len(items := items[~enough(high[items], items)]):
        low[items], high[items] = high[items], 2 * high[items]
    tolerance = np.maximum(step, _RTOL * high)
    while len(items := np.flatnonzero(high - low > tolerance)):
        middle = rounded((low[items] + high[items]) / 2, items)
        met = enough(middle, items)
        high[items[met]], low[items[~met]] = middle[met], middle[~met]
    return high
