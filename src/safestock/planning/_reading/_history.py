"""The clean history: demand for each item in each period in which the business was open."""

from dataclasses import dataclass, replace

import numpy as np

from safestock.planning._arrays import Floats, Indices
from safestock.planning._reading._calendar import weekday
from safestock.planning._reading._cells.dates import show_date


@dataclass(frozen=True)
class History:
    """All that the later steps know of the file."""

    items: list[str]
    demand: Floats  # items x periods; NaN is missing
    dates: Floats | None  # the first day of each period, counted from 1970
    period: str
    problems: dict[int, str]  # why an item cannot be planned
    notes: list[str]  # every decision taken in reading
    locations: list[str] | None = None  # of each item, if kept apart; names then repeat
    columns: tuple[tuple[str, str, str], ...] = ()  # of the file: name, role and evidence

    @property
    def keys(self) -> dict[str, list[str]]:
        """The first columns of any table with a row for each item."""
        return {"item": self.items} | ({"location": self.locations} if self.locations else {})

    @property
    def names(self) -> list[str]:
        """What to call each item in a sentence."""
        if self.locations is None:
            return self.items
        return [f"{item} at {at}" for item, at in zip(self.items, self.locations, strict=True)]

    @property
    def weekdays(self) -> Indices | None:
        """Of each period (Monday is 0), if periods are days."""
        daily = self.dates is not None and self.period == "day"
        return weekday(self.dates) if daily and self.dates is not None else None

    @property
    def week(self) -> Indices | None:
        """The weekdays on which the business is open, if periods are days."""
        if (weekdays := self.weekdays) is None:
            return None
        # Under two weeks, a weekday can be absent by chance.
        return np.unique(weekdays) if len(weekdays) >= 14 else np.arange(7)

    def label(self, period: int) -> str:
        if self.dates is None:
            return f"period {period % self.demand.shape[1] + 1}"
        return show_date(self.dates[period])[: 7 if self.period == "month" else None]

    def select(self, items: list[int]) -> "History":
        """The history of the items at these positions."""
        problems = {
            new: self.problems[old] for new, old in enumerate(items) if old in self.problems
        }
        names = [self.items[item] for item in items]
        places = self.locations and [self.locations[item] for item in items]
        return replace(
            self, items=names, demand=self.demand[items], problems=problems, locations=places
        )
