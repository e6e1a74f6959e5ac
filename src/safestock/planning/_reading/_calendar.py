"""Periods: how long they are, which are incomplete, and on which the business was closed."""

import calendar
from dataclasses import dataclass

import numpy as np

from safestock.planning._arrays import Floats, Indices, Mask
from safestock.planning._reading._dates import show_date

MAX_PERIODS = 40_000  # over a century of days; a longer span is surely a mistyped year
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


def weekday(dates: Floats) -> Indices:
    return (np.floor(dates).astype(np.int64) - _MONDAY) % 7


def detect_period(dates: Floats, transactions: bool) -> Period:
    """The spacing of the dates; days unless they clearly keep a longer step."""
    days = np.unique(np.floor(dates)).astype(np.int64)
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


def ends_early(dates: Floats) -> bool:
    """Whether the time stamps of the last day stop well before those of nearly all other days."""
    stamps = np.unique(dates)
    days = np.floor(stamps)
    closings = (stamps - days)[np.append(np.diff(days) > 0, True)]
    return len(closings) >= 6 and bool(closings[-1] < np.quantile(closings[:-1], 0.05) - 1 / 24)


def ends_low(demand: Floats) -> bool:
    """Whether the last period's total is far below all of those just before it."""
    recorded = demand[~np.isnan(demand[:, -1]), -13:]
    *before, last = np.nansum(recorded, axis=0)
    if len(before) < 5:
        return False
    noise = max(float(np.std(before)), float(np.sqrt(np.mean(before))))
    return bool(0 < last < min(0.6 * min(before), np.mean(before) - 4 * noise))


def closed_weekdays(dates: Floats, empty: Mask) -> list[int]:
    """Weekdays that never have demand, where chance does not explain it."""
    day = weekday(dates)
    never = [d for d in range(7) if np.any(day == d) and empty[day == d].all()]
    on_those = np.isin(day, never)
    if not never or on_those.all() or on_those.sum() < 2:
        return []
    others = ~on_those
    chance_of_empty = (empty[others].sum() + 0.5) / (others.sum() + 1)
    return never if on_those.sum() * np.log(chance_of_empty) < np.log(0.002) else []


def closed_periods(demand: Floats, empty: Mask, unlisted: Mask) -> Mask:
    """Periods without any demand, where chance does not explain so many of them."""
    share = empty.mean()
    if not 0 < share < 1:
        return empty & False
    selling = np.count_nonzero(demand > 0, axis=1) / len(empty)
    if share <= 0.25 and np.prod(1 - selling) < share / 20:
        return empty
    # With few items, go by how far the other periods' totals stay from zero.
    totals = np.nansum(demand, axis=0)[~empty]
    if totals.mean() > 2.5 * totals.std() and totals.mean() >= 8 and len(np.unique(totals)) > 1:
        return empty if share <= 0.05 else empty & unlisted
    return empty & unlisted if selling.sum() > 5 * (1 - share) else empty & False


def unfilled_periods(demand: Floats) -> int:
    """How many last periods are zeros for several items at once, as a sheet laid out ahead has."""
    empty = np.count_nonzero(demand > 0, axis=0) == 0
    run = int(empty[::-1].argmin())
    if run < 2 or np.count_nonzero((demand > 0).any(axis=1)) < 2:
        return 0
    chance_of_empty = (empty[:-run].sum() + 1) / (len(empty) - run + 2)
    return run if run * np.log(chance_of_empty) < np.log(1e-4) and chance_of_empty < 0.35 else 0


def weekday_names(days: list[int]) -> str:
    return " or ".join(f"{calendar.day_name[day]}s" for day in days)


def _months(days: Indices) -> Indices:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
