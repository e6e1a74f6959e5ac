"""The part of a history that a forecast is made from."""

from dataclasses import dataclass

import numpy as np

from safestock.planning._arrays import Floats, Indices, Mask
from safestock.planning._demand._calendar import Calendar
from safestock.planning._reading import History

MIN_PERIODS = 2  # the fewest that give an error of a forecast
MEMORY = 1100  # periods fitted: three years of days


@dataclass(frozen=True)
class Sales:
    amounts: Floats  # items x periods; NaN is missing
    calendar: Calendar

    @property
    def can_be_fitted(self) -> Mask:
        return _recorded(self.amounts) >= MIN_PERIODS

    def before(self, period: int) -> "Sales":
        """What was known before this period."""
        return Sales(self.amounts[:, :period], self.calendar[:period])

    def largest(self, window: int) -> Floats:
        """The most that each item has sold in this many periods."""
        sums = np.cumsum(np.fmax(self.amounts, 0), axis=1)
        if window >= sums.shape[1]:
            return sums[:, -1]
        later = (sums[:, window:] - sums[:, :-window]).max(axis=1)
        return np.asarray(np.maximum(later, sums[:, window - 1]))


def too_short(history: History) -> dict[int, str]:
    """The items that cannot be fitted, with the reason."""
    recorded = _recorded(history.demand)
    return {
        int(item): f"at least {MIN_PERIODS} recorded periods are needed, not {recorded[item]}"
        for item in np.flatnonzero(recorded < MIN_PERIODS)
    }


def _recorded(amounts: Floats) -> Indices:
    return np.asarray(np.count_nonzero(~np.isnan(amounts[:, -MEMORY:]), axis=1))
