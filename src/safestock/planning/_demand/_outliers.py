"""Unusual demands. They are pointed out, but stay in the fit."""

import numpy as np

from safestock.planning._arrays import Floats, Mask

# Interquartile ranges above the upper quartile of an item's sales. It is twice Tukey's outer
# fence, which skewed demand passes too often for a flag to mean much.
_FENCE = 6
_STEADY = 5  # the range is at least the median over this, or equal sales would flag any change
_LEAST_SALES = 4  # with fewer, the largest sale is itself the upper quartile


def outliers(demand: Floats) -> Mask:
    """Demands far above the item's other sales."""
    sales = np.count_nonzero(demand > 0, axis=1)
    descending = -np.sort(-np.nan_to_num(demand), axis=1)
    ranks = np.rint(np.outer(np.maximum(sales - 1, 0), [0.25, 0.5, 0.75])).astype(int)
    upper, median, lower = np.take_along_axis(descending, ranks, axis=1).T
    counting_noise = np.where(median % 1 == 0, np.sqrt(median), 0)
    spread = np.maximum(upper - lower, np.maximum(counting_noise, median / _STEADY))
    fence = np.where(sales >= _LEAST_SALES, upper + _FENCE * spread, np.inf)
    return np.asarray(demand > fence[:, None])
