"""Unusual demands. They are pointed out, but stay in the fit."""

import numpy as np

from safestock.planning._arrays import Floats, Mask
from safestock.planning._demand._sales import Sales

# Interquartile ranges above the upper quartile of an item's sales. It is twice Tukey's outer
# fence, which skewed demand passes too often for a flag to mean much.
_FENCE = 6
_STEADY = 5  # the range is at least the median over this, or equal sales would flag any change
_LEAST_SALES = 4  # with fewer, the largest sale is itself the upper quartile
_ALIKE = 0.5  # of a peak: as much at that time of another year makes it a season


def outliers(sales: Sales) -> Mask:
    """Demands far above the item's other sales, unless they come round every year."""
    unusual, calendar = _beyond_fence(sales.amounts), sales.calendar
    if calendar.year:
        items, periods = np.nonzero(unusual)
        # A peak may move by a period, or by a week of days.
        reach = 7 if calendar.days == 1 else int(calendar.days > 0)
        year, near = round(calendar.year), np.arange(-reach, reach + 1)
        slots = calendar.slots[periods, None] + np.append(near - year, near + year)
        others = np.minimum(np.searchsorted(calendar.slots, slots), len(calendar.slots) - 1)
        alike = sales.amounts[items[:, None], others] > _ALIKE * sales.amounts[items, periods, None]
        unusual[items, periods] = ~np.any(alike & (calendar.slots[others] == slots), axis=1)
    return unusual


def _beyond_fence(demand: Floats) -> Mask:
    sales = np.count_nonzero(demand > 0, axis=1)
    descending = -np.sort(-np.nan_to_num(demand), axis=1)
    ranks = np.rint(np.outer(np.maximum(sales - 1, 0), [0.25, 0.5, 0.75])).astype(int)
    upper, median, lower = np.take_along_axis(descending, ranks, axis=1).T
    counting_noise = np.where(median % 1 == 0, np.sqrt(median), 0)
    spread = np.maximum(upper - lower, np.maximum(counting_noise, median / _STEADY))
    fence = np.where(sales >= _LEAST_SALES, upper + _FENCE * spread, np.inf)
    return np.asarray(demand > fence[:, None])
