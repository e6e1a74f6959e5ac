"""Quantities by date as a history, period by period."""

from dataclasses import replace

import numpy as np

from safestock.planning._arrays import Floats, Mask
from safestock.planning._reading import _calendar
from safestock.planning._reading._calendar import DAY, NAMED, Period
from safestock.planning._reading._cells.dates import show_date
from safestock.planning._reading._cells.grid import MAX_CELLS, bare_listing
from safestock.planning._reading._conversion.tables import Demand, Lines, Wide
from safestock.planning._reading._history import History
from safestock.planning._reading._options import ReadOptions
from safestock.planning._reading._timeline import closures, ends

_LOST = 0.25  # of a list's rows; records are seldom lost so often


def in_periods(table: Demand, options: ReadOptions, notes: list[str]) -> History:
    if table.dated:
        dates, demand, period = _on_calendar(table, options, notes)
        return History(table.items, demand, dates, period, table.problems, notes, table.locations)
    if isinstance(table, Wide):
        table = replace(table, dates=np.arange(float(len(table.dates))))
    step = replace(DAY, name=options.period or "period")
    _calendar.check_span(table.dates.min(), table.dates.max(), step)
    demand = _tabulate(table, step, step, options, notes)[1]
    return History(table.items, demand, None, step.name, table.problems, notes, table.locations)


def _on_calendar(
    table: Demand, options: ReadOptions, notes: list[str]
) -> tuple[Floats, Floats, str]:
    own = _calendar.detect_period(table.dates, transactions=isinstance(table, Lines))
    wanted = own if options.period in (None, own.name) else NAMED[str(options.period)]
    if wanted is not own and own is not DAY:
        if isinstance(table, Wide) and not (own.name == "week" and wanted.name == "month"):
            raise ValueError(f"--period {wanted.name} cannot be made from rows for each {own.name}")
        if isinstance(table, Wide):
            notes.append("Each week was counted in the month of its date.")
        own = DAY
    _calendar.check_span(table.dates.min(), table.dates.max(), own)
    dates, demand, listed = _tabulate(table, own, wanted, options, notes)
    is_clean = isinstance(table, Wide) and table.is_clean
    if options.until is None and not is_clean:
        end = _complete_periods(table, dates, demand, own, notes)
        dates, demand, listed = dates[:end], demand[:, :end], listed[:end]

    totals, asked = np.nansum(demand, axis=0), options.blank == "zero" or is_clean
    shut = closures.closed_weekdays(dates, totals) if own is DAY and not asked else []
    if is_clean and own is DAY and len(dates) >= 14:
        shut = sorted({*range(7)} - {*_calendar.weekday(dates[~np.isnan(demand).all(axis=0)])})
    is_open = ~np.isin(_calendar.weekday(dates), shut)
    lost = np.isnan(demand).all(axis=0) & is_open & is_clean
    if not asked:
        lost[is_open] = closures.holes(totals[is_open] == 0, ~listed[is_open])
    demand[:, lost] = np.nan
    if wanted is not own:
        # A holiday is part of its week, but a week that is mostly a hole is unknown.
        at = wanted.number(dates) - wanted.number(dates[:1])
        is_mostly_there = (2 * np.bincount(at, lost) < np.bincount(at, is_open))[at]
        demand[:, ~is_open | (lost & is_mostly_there)] = 0
        dates, demand = _aggregate(dates, demand, is_open & (totals > 0), shut, wanted, notes)
        is_open, listed = np.ones(len(dates), bool), np.ones(len(dates), bool)
    elif shut:
        notes.append(
            f"There is never demand on {_calendar.weekday_names(shut)}: these count as closed, "
            "and lead times are in open days."
        )
    flagged = np.zeros(len(dates), bool)
    if isinstance(table, Wide) and wanted is own:
        flagged = np.isin(own.number(dates), own.number(table.closed))
    is_open &= ~_closed(dates, demand, is_open, flagged, None if asked else ~listed, wanted, notes)
    if not is_open.any():
        raise ValueError("every period is marked as closed")
    return (
        (dates, demand, wanted.name)
        if is_open.all()
        else (dates[is_open], demand[:, is_open], wanted.name)
    )


def _complete_periods(
    table: Demand, dates: Floats, demand: Floats, own: Period, notes: list[str]
) -> int:
    """How many periods there are before those that are not yet, or not wholly, recorded."""
    end = len(dates) - ends.unfilled_periods(demand)
    if end < len(dates):
        notes.append(
            f"The last {len(dates) - end:,} {own.name}s, from {show_date(dates[end])}, have no "
            "demand for any item and were left out as not yet recorded; --until overrides."
        )
    if ends.ends_early(table.dates) if own is DAY else ends.ends_low(demand[:, :end]):
        end -= 1
        sign = "stops early" if own is DAY else "is so low that it looks incomplete,"
        notes.append(
            f"The last {own.name}, {show_date(dates[end])}, {sign} and was left out; "
            "--until overrides."
        )
    return end


def _tabulate(
    table: Demand, period: Period, wanted: Period, options: ReadOptions, notes: list[str]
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
        writes_zeros = options.blank is None and np.any((demand[:, listed] == 0).all(axis=0))
        if period is wanted and (writes_zeros or table.is_clean or options.blank == "missing"):
            demand[:, ~listed] = np.nan
        return dates, demand, listed

    cell = table.item.astype(np.int64) * count + at
    blank = np.isnan(table.quantities)
    sums = np.bincount(cell, np.where(blank, 0, table.quantities), items * count)
    has_row, is_known = np.zeros((2, items * count), bool)
    has_row[cell], is_known[cell[~(blank | table.out_of_stock)]] = True, True
    sums[has_row & ~is_known] = np.nan
    if partial := int(is_known[cell[blank]].sum()):
        notes.append(f"Rows without a quantity added nothing to their period: {partial:,}.")
    demand = sums.astype(float, copy=False).reshape(items, count)
    absent = ~has_row.reshape(items, count)
    is_panel = options.blank is None and has_row.sum() == len(cell)
    if is_panel and period is wanted and np.any((demand[:, listed] == 0).all(axis=0)):
        demand[:, ~listed] = np.nan
    if options.blank == "missing":
        demand[absent & (listed | (period is wanted))] = np.nan
    elif (absent := absent & listed).any():
        if is_panel and np.sum(table.quantities == 0) > absent.sum() and _are_rare(absent, listed):
            demand[absent] = np.nan
            notes.append(
                "The file writes its zeros out, so a period without a row is missing; "
                "--blank zero overrides."
            )
        else:
            notes.append(f"A {wanted.name} without a row for an item counts as zero demand.")
    return dates, demand, listed


def _are_rare(absent: Mask, listed: Mask) -> bool:
    """Whether few rows are wanting between each item's first and last, as lost records are."""
    there = ~absent[:, listed]
    begun, goes_on = (np.maximum.accumulate(rows, axis=1) for rows in (there, there[:, ::-1]))
    return bool(there[begun & goes_on[:, ::-1]].mean() > 1 - _LOST)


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
    unlisted: Mask | None,
    period: Period,
    notes: list[str],
) -> Mask:
    """Of the periods not yet known to be closed: those flagged, blank or inexplicably empty.

    Without `unlisted`, the user has said that empty periods are zeros.
    """
    closed = is_open & (flagged | np.isnan(demand).all(axis=0))
    rest = is_open & ~closed
    empty = np.count_nonzero(demand > 0, axis=0) == 0
    if unlisted is not None and np.any(rest & empty):
        closed[rest] = closures.closed_periods(demand[:, rest], empty[rest], unlisted[rest])
    if closed.all() and not flagged.any():
        raise ValueError("every quantity is blank")
    if closed.any():
        examples = bare_listing(map(show_date, dates[closed]), 3)
        notes.append(
            f"{period.name.capitalize()}s left out as closed or unrecorded, not counted as low "
            f"demand: {closed.sum():,} ({examples}); --blank zero overrides."
        )
    if unlisted is not None and (zeros := int(np.sum(is_open & ~closed & empty & unlisted))):
        notes.append(f"{period.name.capitalize()}s without a row count as zero demand: {zeros:,}.")
    return closed
