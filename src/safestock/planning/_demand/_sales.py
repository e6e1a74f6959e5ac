"""The part of a history that a forecast is made from."""

from dataclasses import dataclass, replace

import numpy as np

from safestock.planning._arrays import Floats, Indices, Mask
from safestock.planning._reading import History

MIN_PERIODS = 2  # the fewest that give an error of a forecast
MEMORY = 1000  # periods fitted; smoothing weights grow to 0.5 ** -MEMORY, which must fit a float


@dataclass(frozen=True)
class Sales:
    amounts: Floats  # items x periods; NaN is missing
    weekdays: Indices | None  # of each period, if periods are days
    week: Indices | None  # the weekdays on which the business is open, likewise

    @classmethod
    def of(cls, history: History, items: Indices) -> "Sales":
        return cls(history.demand[items], history.weekdays, history.week)

    @property
    def can_be_fitted(self) -> Mask:
        return _recorded(self.amounts) >= MIN_PERIODS

    def before(self, period: int) -> "Sales":
        """What was known before this period."""
        weekdays = None if self.weekdays is None else self.weekdays[:period]
        return replace(self, amounts=self.amounts[:, :period], weekdays=weekdays)


def too_short(history: History) -> dict[int, str]:
    """The items that cannot be fitted, with the reason."""
    recorded = _recorded(history.demand)
    return {
        int(item): f"at least {MIN_PERIODS} recorded periods are needed, not {recorded[item]}"
        for item in np.flatnonzero(recorded < MIN_PERIODS)
    }


def _recorded(amounts: Floats) -> Indices:
    return np.asarray(np.count_nonzero(~np.isnan(amounts[:, -MEMORY:]), axis=1))
