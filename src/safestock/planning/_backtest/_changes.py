"""Evidence that an item's demand changed while it was being scored."""

import numpy as np

from safestock.planning._arrays import Floats, Mask
from safestock.planning._backtest._score import first_origin

_RISE = 1.25  # times the earlier mean; a model that follows the level takes less in its stride
_STANDARD_ERRORS = 3  # steady demand passes this about once in a thousand items
_FIRST_SALES = 3  # all fall in the last third by chance for one slow seller in 27


def demand_rose(amounts: Floats) -> Mask:
    """Whether the last third sold clearly more than each of the two before it, or began to sell.

    Comparing with both keeps a peak that has come round before from passing as a change.
    """
    first = first_origin(amounts.shape[1])
    *earlier, (mean, error) = map(_mean_and_error, np.split(amounts, [first // 2, first], axis=1))
    rises = [
        (mean > _RISE * before) & (mean - before > _STANDARD_ERRORS * np.hypot(error, own_error))
        for before, own_error in earlier
    ]
    sales = amounts > 0
    began = ~sales[:, :first].any(axis=1) & (sales.sum(axis=1) >= _FIRST_SALES)
    return np.asarray(np.all(rises, axis=0) | began)


def _mean_and_error(amounts: Floats) -> tuple[Floats, Floats]:
    count = np.maximum(np.count_nonzero(~np.isnan(amounts), axis=1), 1)
    mean = np.nansum(amounts, axis=1) / count
    return mean, np.sqrt(np.nansum((amounts - mean[:, None]) ** 2, axis=1)) / count
