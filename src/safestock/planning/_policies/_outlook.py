"""The demand to expect in each coming period, for charts."""

import functools

import numpy as np

from safestock._engine import ProgressReport, Workers
from safestock.planning._arrays import Floats
from safestock.planning._policies._batches import Batch, map_batches
from safestock.planning._policies._levels import bands
from safestock.planning._reading import History
from safestock.planning._request import Request

BAND_CHANCE = 0.9  # as forecasts are usually drawn
_USUAL_PERIODS = 14  # two weeks, a quarter or a year, and a little more
_MOST_PERIODS = 60  # however long the interval, as each adds to the size of a report


def make_outlook(history: History, request: Request, workers: Workers) -> Floats:
    """Items x (low, mean, high) x periods; NaN for an item that cannot be fitted."""
    longest = max(settings.window for settings in request.kinds)
    periods = min(max(longest, _USUAL_PERIODS), _MOST_PERIODS)
    outlook = np.full((len(history.items), 3, periods), np.nan)
    look = functools.partial(_look_ahead, periods=periods)
    for items, part in map_batches(look, history, request, workers, ProgressReport(False)):
        outlook[items] = part
    return outlook


def _look_ahead(batch: Batch, periods: int) -> Floats:
    return bands(batch.targets.forecast(batch.sales, periods), periods, BAND_CHANCE)
