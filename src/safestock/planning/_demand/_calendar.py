"""Where the periods of a history lie in the week and the year, and which come after them."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from safestock.planning._arrays import Indices
from safestock.planning._reading import History

_YEAR = 365.25
_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_DAYS = {"day": 1, "week": 7}
_MONDAY = 4  # 1970-01-05


@dataclass(frozen=True)
class Calendar:
    """Slots number all periods, closed ones too: from 1970 if there are dates."""

    slots: Indices  # of the history's periods
    days: int  # in a period, or 0
    months: int  # likewise; both are 0 if its length is unknown
    anchor: int | None  # the day or month on which slot 0 starts; None without dates
    week: Indices | None  # the weekdays on which the business is open, if periods are dated days

    @classmethod
    def of(cls, history: History) -> "Calendar":
        several = re.fullmatch(r"(\d+)-(\w+) period", history.period)
        count, unit = (int(several[1]), several[2]) if several else (1, history.period)
        days, months = count * _DAYS.get(unit, 0), count * _MONTHS.get(unit, 0)
        if history.dates is None or not (days or months):
            return cls(np.arange(history.demand.shape[1]), days, months, None, None)
        starts = history.dates.astype(np.int64)
        if months:
            starts = starts.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
        slots, anchors = np.divmod(starts, days or months)
        return cls(slots, days, months, int(anchors[0]), history.week)

    @property
    def year(self) -> float:
        """In slots; 0 if unknown."""
        return _YEAR / self.days if self.days else 12 / self.months if self.months else 0.0

    @property
    def open_year(self) -> float:
        """In periods."""
        return self.year * (1 if self.week is None else len(self.week) / 7)

    @property
    def units(self) -> dict[str, float]:
        """The periods in a day, a week and a month; none if that is unknown."""
        if not (year := self.open_year):
            return {}
        return {"day": year / _YEAR, "week": 7 * year / _YEAR, "month": year / 12}

    def __getitem__(self, periods: slice) -> "Calendar":
        return replace(self, slots=self.slots[periods])

    def coming(self, count: int) -> Indices:
        """The slots of the next open periods."""
        if self.week is None:
            return np.asarray(self.slots[-1] + 1 + np.arange(count))
        days = self.slots[-1] + 1 + np.arange(7 * (count // len(self.week) + 1))
        return np.asarray(days[np.isin(self.weekdays(days), self.week)][:count])

    @staticmethod
    def weekdays(slots: Indices) -> Indices:
        """Monday is 0."""
        return (slots - _MONDAY) % 7

    def first_day(self, slots: Indices) -> NDArray[np.datetime64]:
        starts = slots * (self.days or self.months) + (self.anchor or 0)
        return starts.astype("datetime64[D]" if self.days else "datetime64[M]").astype("M8[D]")
