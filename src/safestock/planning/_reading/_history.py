"""The clean history: demand for each item in each period in which the business was open."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from safestock.planning._arrays import Floats, Indices, Mask
from safestock.planning._reading import _calendar, _words
from safestock.planning._reading._calendar import DAY, NAMED, Period
from safestock.planning._reading._cancellations import cancel
from safestock.planning._reading._dates import looks_like_date, show_date
from safestock.planning._reading._files import read_sheets
from safestock.planning._reading._grid import MAX_CELLS, grid_from_frame, listing
from safestock.planning._reading._layout import read_table
from safestock.planning._reading._table import Lines, NoHistoryError, ReadOptions, Wide
from safestock.planning._reading._undated import read_undated

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame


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
        return _calendar.weekday(self.dates) if daily and self.dates is not None else None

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


def read_history(source: Source, options: ReadOptions) -> History:
    notes: list[str] = []
    if isinstance(source, pd.Series):
        source = source.to_frame("demand" if source.name is None else source.name)
    if isinstance(source, pd.DataFrame):
        return _interpret(_read_frame(source, options, notes), options, notes)
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"history must be a path or a DataFrame, not {type(source).__name__}")
    try:
        return _interpret(_read_file(Path(source), options, notes), options, notes)
    except ValueError as error:
        raise ValueError(f"{Path(source).name}: {error}") from None


def _read_frame(frame: pd.DataFrame, options: ReadOptions, notes: list[str]) -> Wide | Lines:
    if frame.empty:
        raise ValueError(f"history is empty: its shape is {frame.shape}")
    grid = grid_from_frame(frame)
    if not grid.codes.size:
        raise ValueError("history is empty: every cell is blank")
    all_numbers = all(kind.kind in "iuf" for kind in (frame.index.dtype, *frame.dtypes))
    if all_numbers and not (options.date_column or options.date_format):
        headers = grid.texts(grid.codes[0])
        if not any(_words.TIME.found_in(text) or looks_like_date(text) for text in headers):
            return read_undated(grid_from_frame(frame.reset_index(drop=True)), options, notes)
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) and not options.date_column:
        options = replace(options, date_column=grid.text(0, 0))
    try:
        return read_table(grid, options, notes)
    except NoHistoryError:
        if not all_numbers or len(grid.codes) < 2:
            raise
    return read_undated(grid, options, notes)


def _read_file(path: Path, options: ReadOptions, notes: list[str]) -> Wide | Lines:
    failures = []
    for name, grid in read_sheets(path, options.sheet, options.encoding, notes):
        try:
            table = read_table(grid, options, notes)
        except NoHistoryError as error:
            failures.append(f"sheet {name!r}: {error}" if name else str(error))
        else:
            if name:
                notes.append(f"Sheet {name!r} was read; --sheet picks another.")
            return table
    raise ValueError(failures[0])


def _interpret(table: Wide | Lines, options: ReadOptions, notes: list[str]) -> History:
    table = _without_negatives(table, notes)
    if not table.dated:
        period = replace(DAY, name=options.period or "period")
        _calendar.check_span(table.dates.min(), table.dates.max(), period)
        demand = _tabulate(table, period, period, notes)[1]
        history = History(table.items, demand, None, period.name, table.problems, notes)
    else:
        history = _on_calendar(table, options, notes)
    history = _without_totals(history)
    if blanks := int(np.isnan(history.demand).sum()):
        notes.append(f"Blanks were read as missing, not as zero: {blanks:,}.")
    items, periods = history.demand.shape
    span = f", {history.label(0)} to {history.label(-1)}" if history.dates is not None else ""
    notes.insert(1, f"Period: {history.period}; {periods:,} of them{span}. Items: {items:,}.")
    return history


def _without_negatives(table: Wide | Lines, notes: list[str]) -> Wide | Lines:
    if isinstance(table, Lines):
        return replace(table, quantities=cancel(table.item, table.dates, table.quantities, notes))
    if not np.any(table.quantities < 0):
        return table
    items, periods = table.quantities.shape
    item, dates = np.repeat(np.arange(items), periods), np.tile(table.dates, items)
    netted = cancel(item, dates, table.quantities.ravel(), notes)
    return replace(table, quantities=netted.reshape(items, periods))


def _on_calendar(table: Wide | Lines, options: ReadOptions, notes: list[str]) -> History:
    own = _calendar.detect_period(table.dates, transactions=isinstance(table, Lines))
    wanted = own if options.period in (None, own.name) else NAMED[str(options.period)]
    if wanted is not own and own is not DAY:
        if isinstance(table, Wide) and not (own.name == "week" and wanted.name == "month"):
            raise ValueError(f"--period {wanted.name} cannot be made from rows for each {own.name}")
        if isinstance(table, Wide):
            notes.append("Each week was counted in the month of its date.")
        own = DAY
    _calendar.check_span(table.dates.min(), table.dates.max(), own)
    dates, demand, listed = _tabulate(table, own, wanted, notes)

    if run := _calendar.unfilled_periods(demand):
        notes.append(
            f"The last {run:,} {own.name}s, from {show_date(dates[-run])}, have no demand for any "
            "item and were left out as not yet recorded."
        )
        dates, demand, listed = dates[:-run], demand[:, :-run], listed[:-run]
    if _calendar.ends_early(table.dates) if own is DAY else _calendar.ends_low(demand):
        sign = "stops early" if own is DAY else "is so low that it looks incomplete,"
        notes.append(f"The last {own.name}, {show_date(dates[-1])}, {sign} and was left out.")
        dates, demand, listed = dates[:-1], demand[:, :-1], listed[:-1]
    empty = np.count_nonzero(demand > 0, axis=0) == 0
    shut = _calendar.closed_weekdays(dates, empty) if own is DAY else []
    is_open = ~np.isin(_calendar.weekday(dates), shut)
    if wanted is not own:
        dates, demand = _aggregate(dates, demand, is_open & ~empty, shut, wanted, notes)
        is_open, listed = np.ones(len(dates), bool), np.ones(len(dates), bool)
    elif shut:
        notes.append(
            f"There is never demand on {_calendar.weekday_names(shut)}: these count as closed, "
            "and lead times are in open days."
        )
    flagged = np.zeros(len(dates), bool)
    if isinstance(table, Wide) and table.closed is not None and wanted is own:
        flagged = np.isin(own.number(dates), own.number(table.closed))
    unlisted = ~listed & isinstance(table, Wide)
    is_open &= ~_closed(dates, demand, is_open, flagged, unlisted, wanted, notes)
    if not is_open.all():
        dates, demand = dates[is_open], demand[:, is_open]
    if not len(dates):
        raise ValueError("every period is marked as closed")
    return History(table.items, demand, dates, wanted.name, table.problems, notes)


def _tabulate(
    table: Wide | Lines, period: Period, wanted: Period, notes: list[str]
) -> tuple[Floats, Floats, Mask]:
    """Every period from first to last: its date, its demands, and whether the file has it."""
    numbers = period.number(table.dates)
    first = int(numbers.min())
    at, count, items = numbers - first, int(numbers.max()) - first + 1, len(table.items)
    if items * count > MAX_CELLS:
        raise ValueError(
            f"{items:,} items over {count:,} {period.name}s is more than the limit of "
            f"{MAX_CELLS:,} item-periods; split the file by item, or shorten it"
        )
    dates = period.start(first + np.arange(count))
    listed = np.bincount(at, minlength=count) > 0
    if isinstance(table, Wide):
        demand = np.zeros((items, count))
        present, starts = np.unique(at, return_index=True)
        demand[:, present] = np.add.reduceat(table.quantities, starts, axis=1)
        # A file that writes out its periods of no demand has not left any out for that reason.
        if period is wanted and np.any((demand[:, listed] == 0).all(axis=0)):
            demand[:, ~listed] = np.nan
        return dates, demand, listed

    cell = table.item.astype(np.int64) * count + at
    blank = np.isnan(table.quantities)
    sums = np.bincount(cell, np.where(blank, 0, table.quantities), items * count)
    has_row, has_number = np.zeros((2, items * count), bool)
    has_row[cell], has_number[cell[~blank]] = True, True
    sums[has_row & ~has_number] = np.nan
    demand = sums.astype(float, copy=False).reshape(items, count)
    absent = ~has_row.reshape(items, count) & listed
    if absent.any():
        if has_row.sum() == len(cell) and np.sum(table.quantities == 0) > absent.sum():
            demand[absent] = np.nan
            notes.append("The file writes its zeros out, so a period without a row is missing.")
        else:
            notes.append(f"A {wanted.name} without a row for an item counts as zero demand.")
    return dates, demand, listed


def _aggregate(
    dates: Floats, demand: Floats, busy: Mask, shut: list[int], period: Period, notes: list[str]
) -> tuple[Floats, Floats]:
    """Days summed into weeks or months, without a first or last one that the file only enters."""
    numbers, starts = np.unique(period.number(dates), return_index=True)
    totals = np.add.reduceat(demand, starts, axis=1)
    edges = period.start(np.append(numbers, numbers[-1] + 1))
    # Sparse sales stop short of the end of a complete period too.
    usual_gap = 1 / max(busy.sum() / max(np.sum(~np.isin(_calendar.weekday(dates), shut)), 1), 1e-9)
    keep = np.ones(len(numbers), bool)
    for which, end, outside in (
        (0, "first", np.arange(edges[0], dates[0])),
        (-1, "last", np.arange(dates[-1] + 1, edges[-1])),
    ):
        if np.sum(~np.isin(_calendar.weekday(outside), shut)) > 2 * (usual_gap - 1):
            keep[which] = False
            start = show_date(edges[:-1][which])
            notes.append(f"The {end} {period.name}, from {start}, is incomplete and was left out.")
    if not keep.any():
        raise ValueError(f"the history has no complete {period.name}; choose a shorter --period")
    return edges[:-1][keep], totals[:, keep]


def _closed(
    dates: Floats,
    demand: Floats,
    is_open: Mask,
    flagged: Mask,
    unlisted: Mask,
    period: Period,
    notes: list[str],
) -> Mask:
    """Of the periods not yet known to be closed: those flagged, blank or inexplicably empty."""
    closed = is_open & (flagged | np.isnan(demand).all(axis=0))
    rest = is_open & ~closed
    empty = np.count_nonzero(demand > 0, axis=0) == 0
    if np.any(rest & empty):
        closed[rest] = _calendar.closed_periods(demand[:, rest], empty[rest], unlisted[rest])
    if closed.all() and not flagged.any():
        raise ValueError("every quantity is blank")
    if closed.any():
        examples = listing([show_date(date) for date in dates[closed]], 3).replace("'", "")
        notes.append(
            f"{period.name.capitalize()}s left out as closed or unrecorded, not counted as low "
            f"demand: {closed.sum():,} ({examples})."
        )
    if zeros := int(np.sum(is_open & ~closed & empty & unlisted)):
        notes.append(f"{period.name.capitalize()}s without a row count as zero demand: {zeros:,}.")
    return closed


def _without_totals(history: History) -> History:
    """Drop an 'item' that is the sum of the others, or is called a total and exceeds them."""
    sums = np.nansum(history.demand, axis=1)
    top = int(sums.argmax())
    totals = np.flatnonzero(sums > np.median(sums)).tolist()
    totals = [i for i in totals if _words.TOTAL.make_up(history.items[i])]
    if np.count_nonzero(sums) >= 3 and np.isclose(2 * sums[top], sums.sum()):
        own = np.nan_to_num(history.demand[top])
        if len(np.unique(own)) >= 3 and np.allclose(2 * own, np.nansum(history.demand, axis=0)):
            totals.append(top)
    if len(sums) > 1 and _words.TOTAL.make_up(history.items[-1]) and sums[-1] == sums[top]:
        totals.append(len(sums) - 1)
    if not totals:
        return history
    names = [history.items[index] for index in sorted(set(totals))]
    history.notes.append(f"Not items, because they are totals: {listing(names)}.")
    return history.select(np.setdiff1d(np.arange(len(sums)), totals).tolist())
