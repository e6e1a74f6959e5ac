"""Convert tables with a cell for each item and period."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from safestock.planning._arrays import Floats, Indices, Mask
from safestock.planning._reading._cells.dates import show_date
from safestock.planning._reading._cells.grid import listing
from safestock.planning._reading._cells.names import item_name
from safestock.planning._reading._cells.numbers import not_a_number, read_quantities
from safestock.planning._reading._conversion.stockouts import note_stockouts, without_stock
from safestock.planning._reading._conversion.tables import Wide, add_up
from safestock.planning._reading._description.model import Description, Role, Table
from safestock.planning._reading._description.stock import answers
from safestock.planning._reading._options import ReadOptions

_NEAR_ZERO = 3  # an item that sells so few in some periods sells none in others
_SMALL = 50  # units; beside larger numbers even frequent blanks may be lost records
_FREQUENT = 0.25  # of an item's cells; records are seldom lost so often


def convert_across(description: Description, options: ReadOptions, notes: list[str]) -> Wide:
    table, roles = description.table, description.roles
    body, columns = table.body, roles.having(Role.QUANTITY)
    quantities, unreadable = read_quantities(body, body.codes[:, columns].T, options.decimal, notes)
    notes.insert(0, f"Layout: items across, periods down{_within(table, roles.having(Role.DATE))}.")
    _settle_blanks(quantities, unreadable, options, notes)
    for column, own in description.stock_of.items():
        rows = np.flatnonzero(np.isin(columns, own))
        marked = without_stock(
            description, column, quantities[rows], np.zeros(len(body.codes), int)
        )
        quantities[rows] = np.where(marked, np.nan, quantities[rows])
        note_stockouts(table.name(column), marked, notes)
    closed = np.zeros(len(table.dates), bool)
    for column in roles.having(Role.CLOSED):
        closed |= answers(body, column)[0]
    once = _distinct_dates(
        table.dates, quantities, lambda r: f"row {body.row_numbers[r]}", options, notes
    )
    return Wide(
        items=[item_name(table.name(column)) for column in columns],
        dates=table.dates[once],
        quantities=quantities[:, once],
        problems={
            int(item): not_a_number(body, int(unreadable[item].argmax()), columns[item])
            for item in np.flatnonzero(unreadable.any(axis=1))
        },
        closed=table.dates[closed],
        dated=table.dated,
    )


def convert_down(description: Description, options: ReadOptions, notes: list[str]) -> Wide:
    table, roles = description.table, description.roles
    body, columns = table.body, np.array(roles.having(Role.QUANTITY))
    quantities, unreadable = read_quantities(body, body.codes[:, columns], options.decimal, notes)
    notes.insert(0, f"Layout: items down{_within(table, roles.having(Role.ITEM))}, periods across.")
    if places := roles.having(Role.LOCATION):
        notes.append(
            f"Rows of one item are planned apart, by the location{_within(table, places)}; "
            "--location-column none sums them."
        )
    is_summed = bool(table.year_columns or options.location_column or options.item_column)
    items, locations = _labels(table, roles.having(Role.ITEM)), _labels(table, places)
    if not roles.having(Role.ITEM) and (is_summed or len(items) == 1):
        items = ["demand"] * len(items)
    items = [name or f"row {row}" for name, row in zip(items, body.row_numbers, strict=True)]
    series = np.arange(len(items))
    if is_summed:
        keys = [*zip(items, locations, strict=True)]
        series, distinct = pd.factorize(pd.Series(keys, dtype=object))
        items, locations = [key[0] for key in distinct], [key[1] for key in distinct]

    dates = table.dates
    if dates.ndim == 1:
        once = _distinct_dates(
            dates, quantities, lambda c: f"column {body.letter(columns[c])}", options, notes
        )
        dates, quantities, columns, unreadable = (
            dates[once],
            quantities[:, once],
            columns[once],
            unreadable[:, once],
        )
    problems = {
        int(series[row]): not_a_number(body, int(row), columns[unreadable[row].argmax()])
        for row in np.flatnonzero(unreadable.any(axis=1))
    }
    if is_summed:
        dates, quantities = add_up(len(items), [(series[:, None], dates, quantities)])
        unreadable = np.isin(np.arange(len(items)), [*problems])[:, None] & np.isnan(quantities)
    _settle_blanks(quantities, unreadable, options, notes)
    return Wide(
        items=items,
        locations=locations if places else None,
        dates=dates,
        quantities=quantities,
        problems=problems,
        dated=table.dated,
    )


def _within(table: Table, columns: list[int]) -> str:
    names = [table.headers[column] or table.body.letter(column) for column in columns]
    return f" in column {listing(names)}" if names else ""


def _labels(table: Table, columns: list[int]) -> list[str]:
    """What these columns call each row."""
    parts = [map(item_name, table.body.texts(table.body.codes[:, column])) for column in columns]
    return [" / ".join(names) for names in zip(*parts, strict=True)] or [""] * len(table.body.codes)


def _settle_blanks(
    quantities: Floats, unreadable: Mask, options: ReadOptions, notes: list[str]
) -> None:
    """Write zeros into the blanks, if that is what they mean."""
    blank = np.isnan(quantities) & ~unreadable
    if options.blank is not None or not blank.any() or np.any(quantities == 0):
        return
    # Blanks before an item's first number or after its last say little: it may not have existed.
    seen = ~blank
    inside = (
        np.maximum.accumulate(seen, axis=1) & np.maximum.accumulate(seen[:, ::-1], axis=1)[:, ::-1]
    )
    gaps = blank & inside & (seen.any(axis=0) | (len(blank) == 1))
    gappy = (gaps.any(axis=1)) & ~np.isnan(quantities).all(axis=1)
    if not gappy.any():
        return
    numbers = np.abs(quantities[gappy])
    is_near_zero = np.median(np.nanmin(numbers, axis=1)) <= _NEAR_ZERO
    is_frequent = gaps.sum() >= _FREQUENT * inside[gappy].sum() and gaps.sum() >= 3
    if is_near_zero or (is_frequent and np.nanmedian(numbers) <= _SMALL):
        # Periods at either end in which nothing at all is recorded are not part of the history.
        spanned = np.flatnonzero(seen.any(axis=0))
        blank[:, : spanned[0]] = blank[:, spanned[-1] + 1 :] = False
        quantities[blank] = 0
        notes.append(
            "The table never writes a zero and its numbers are small, so blanks were read as "
            f"zero: {blank.sum():,}; --blank missing overrides."
        )


def _distinct_dates(
    dates: Floats,
    quantities: Floats,
    place: Callable[[int], str],
    options: ReadOptions,
    notes: list[str],
) -> Indices:
    """The positions of the dates in order, without periods that were pasted in twice."""
    _, first, inverse = np.unique(dates, return_index=True, return_inverse=True)
    is_read = (np.floor(dates) >= options.first_day) & (np.floor(dates) <= options.last_day)
    repeats = np.flatnonzero(is_read & (first[inverse] != np.arange(len(dates)))).tolist()
    for repeat in repeats:
        original = first[inverse[repeat]]
        if not np.array_equal(quantities[:, repeat], quantities[:, original], equal_nan=True):
            after = show_date(dates[repeats].max() + 1)
            raise ValueError(
                f"{place(original)} and {place(repeat)} are both for {show_date(dates[repeat])} "
                f"but differ; mend the date, or give --since {after} to start after all repeats, "
                "or --quantity-column if rows are transactions"
            )
    if repeats:
        notes.append(f"Periods given twice were counted once: {len(repeats)}, as {place(repeat)}.")
    return first
