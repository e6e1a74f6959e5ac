"""Periods: how long they are, and where they start."""

import calendar
from dataclasses import dataclass

import numpy as np
import pandas as pd

from safestock.planning._arrays import Floats, Indices
from safestock.planning._reading._cells.dates import show_date

MAX_PERIODS = 40_000  # over a century of days; a longer span is surely a mistyped year
_ON_GRID = 0.85  # of the dates; days of sales do not fall so on one weekday or day of the month
_MONDAY = 4  # 1970-01-05


@dataclass(frozen=True)
class Period:
    """A length of time, in days or in months, that numbers the dates."""

    name: str
    days: int = 0
    months: int = 0
    anchor: int = 0  # a day or month on which a period starts
    slack: int = 0  # days by which a period's date may come early

    @property
    def length(self) -> int:
        return self.days or 30 * self.months

    def number(self, dates: Floats) -> Indices:
        days = np.floor(dates).astype(np.int64)
        if self.days:
            return (days - self.anchor + self.slack) // self.days
        return (_months(days) - self.anchor) // self.months

    def start(self, numbers: Indices) -> Floats:
        if self.days:
            return (numbers * self.days + self.anchor).astype(float)
        months = (numbers * self.months + self.anchor).astype("datetime64[M]")
        return months.astype("datetime64[D]").astype(float)


DAY = Period("day", days=1)
NAMED = {
    "day": DAY,
    "week": Period("week", days=7, anchor=_MONDAY),
    "month": Period("month", months=1),
}


def named_period(name: str, first: float) -> Period:
    """The period of a name that `detect_period` gave, which numbers the date `first` as 0."""
    count = int(name.partition("-")[0]) if name[0].isdigit() else 1
    if months := {"quarter": 3, "year": 12}.get(name, count * ("month" in name)):
        return Period(name, months=months, anchor=int(_months(np.array(first, np.int64))))
    return Period(name, days=count * (7 if "week" in name else 1), anchor=int(first))


def weekday(dates: Floats) -> Indices:
    return (np.floor(dates).astype(np.int64) - _MONDAY) % 7


def detect_period(dates: Floats, transactions: bool) -> Period:
    """The spacing of the dates; days unless they clearly keep a longer step."""
    days = distinct_days(dates)
    period = _spacing(days, transactions)
    if period is not DAY:
        return period
    # A holiday may move a week's date, or a correction be booked in the middle of a month.
    months = _months(days)
    since_first = days - NAMED["month"].start(months)
    until_last = NAMED["month"].start(months + 1) - days
    for phase in (days % 7, since_first.astype(int), until_last.astype(int)):
        on_grid = phase == np.bincount(phase).argmax()
        if on_grid.sum() >= max(_ON_GRID * len(days), 6):
            return _spacing(days[on_grid], transactions)
    return DAY


def distinct_days(dates: Floats) -> Indices:
    return np.sort(pd.unique(np.floor(dates).astype(np.int64)))


def _spacing(days: Indices, transactions: bool) -> Period:
    gaps = np.diff(days)
    if not len(gaps):
        return DAY
    month_gaps = np.diff(_months(days))
    day_of_month = days - NAMED["month"].start(_months(days))
    same_day = np.ptp(day_of_month) <= 3 or (not transactions and gaps.min() >= 25)
    if month_gaps.min() >= 1 and same_day and not np.all(gaps == 28):
        step = int(np.gcd.reduce(month_gaps))
        name = {1: "month", 3: "quarter", 12: "year"}.get(step, f"{step}-month period")
        return Period(name, months=step, anchor=int(_months(days)[0]))
    step = int(np.bincount(np.minimum(gaps, 400)).argmax())
    if transactions and np.sum(gaps == step) < max(8, 0.9 * len(gaps)):
        step = 7
    if step >= 7 and step % 7 == 0 and gaps.min() > step / 2:
        phases = np.bincount(days % step)
        if phases.max() >= (1 if transactions else 0.8) * len(days):
            name = "week" if step == 7 else f"{step // 7}-week period"
            return Period(name, days=step, anchor=int(phases.argmax()), slack=step // 2)
    return DAY


def check_span(first: float, last: float, period: Period) -> None:
    if (last - first) / period.length > MAX_PERIODS:
        raise ValueError(
            f"the dates run from {show_date(first)} to {show_date(last)}, more than the limit of "
            f"{MAX_PERIODS:,} periods; is a year mistyped?"
        )


def weekday_names(days: list[int]) -> str:
    return " or ".join(f"{calendar.day_name[day]}s" for day in days)


def _months(days: Indices) -> Indices:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
