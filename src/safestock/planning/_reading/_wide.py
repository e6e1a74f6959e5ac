"""Tables with a cell for each item and period, and the columns in them that are not items."""

import numpy as np
import pandas as pd

from safestock.planning._arrays import Floats, Indices, Mask
from safestock.planning._reading import _words
from safestock.planning._reading._dates import show_date
from safestock.planning._reading._grid import BLANK, Grid, listing
from safestock.planning._reading._names import item_name
from safestock.planning._reading._numbers import is_number, read_quantities
from safestock.planning._reading._table import ReadOptions, Wide, find_column, not_a_number

_YES = {"1", "true", "yes", "y", "x", "ja", "oui", "si", "wahr", "closed"}


def read_items_across(
    body: Grid,
    headers: list[str],
    date_column: int | None,
    dates: Floats,
    options: ReadOptions,
    notes: list[str],
) -> Wide:
    """Dates down a column (None if the periods are only numbered), an item in each other one."""
    # A title may be wider than the table.
    used = np.logical_or(body.codes.any(axis=0), [*map(bool, headers)])
    columns = np.array([c for c in np.flatnonzero(used) if c != date_column], int)
    names = [item_name(headers[c]) or f"column {body.letter(c)}" for c in columns]
    quantities, unreadable = read_quantities(body, body.codes[:, columns].T, options.decimal, notes)
    dated = date_column is not None

    numbers = np.count_nonzero(~np.isnan(quantities), axis=1)
    ignored = {
        "text": unreadable.sum(axis=1) > numbers,
        "counters or parts of the date": _counters(quantities, dates, dated, names, headers),
    }
    ignored["flags"] = _flags(quantities, names, dates, ~np.any([*ignored.values()], axis=0))
    is_item = ~np.any([*ignored.values()], axis=0)
    if not is_item.any():
        raise ValueError(
            f"no column holds quantities: the file has {listing(headers)}; see --quantity-column"
        )
    where = _in_column(body, headers, date_column)
    notes.insert(0, f"Layout: items across, periods down{where}.")
    for reason, which in ignored.items():
        if which.any():
            left_out = listing([names[i] for i in np.flatnonzero(which)])
            notes.append(f"Not items, because they hold {reason}: {left_out}.")

    closed = np.zeros(len(dates), bool)
    for index in np.flatnonzero(~is_item):
        if _words.CLOSED.found_in(names[index]):
            closed |= [
                text.casefold() in _YES for text in body.texts(body.codes[:, columns[index]])
            ]
    kept = np.flatnonzero(is_item)
    problems = {
        int(item): not_a_number(body, int(unreadable[kept[item]].argmax()), columns[kept[item]])
        for item in np.flatnonzero(unreadable[kept].any(axis=1))
    }
    places = [f"row {number}" for number in body.row_numbers]
    once = _distinct_dates(dates, quantities[kept], places, notes)
    items = [names[index] for index in kept]
    return Wide(items, dates[once], quantities[kept][:, once], problems, dates[closed], dated)


def read_items_down(
    grid: Grid, columns: Indices, dates: Floats | None, options: ReadOptions, notes: list[str]
) -> Wide:
    """Dates (None if the periods are only numbered) along the first row, an item in each other."""
    headers, body = grid.texts(grid.codes[0]), grid.rows(slice(1, None))
    others = np.setdiff1d(np.arange(len(headers)), columns).tolist()
    quantities, unreadable = read_quantities(body, body.codes[:, columns], options.decimal, notes)
    if options.item_column is not None:
        label: int | None = find_column(grid, headers, options.item_column, "--item-column")
    else:
        label = _label_column(body, headers, [c for c in others if c < columns[0]] or others)
    names = [""] * len(body.codes) if label is None else body.texts(body.codes[:, label])

    where = _in_column(grid, headers, label)
    notes.insert(0, f"Layout: items down{where}, periods across.")
    if unused := [headers[c] or f"column {grid.letter(c)}" for c in others if c != label]:
        notes.append(f"Columns that are not periods were left out: {listing(unused)}.")
    is_item = _item_rows(body, names, quantities, unreadable)
    if not is_item.all():
        rows = listing([str(number) for number in body.row_numbers[~is_item]]).replace("'", "")
        notes.append(f"Rows left out as totals or remarks: {rows}.")
    kept = np.flatnonzero(is_item)
    if not len(kept):
        raise ValueError(f"there are no quantities under the dates of row {grid.row_numbers[0]}")
    problems = {
        int(item): not_a_number(body, kept[item], columns[unreadable[kept[item]].argmax()])
        for item in np.flatnonzero(unreadable[kept].any(axis=1))
    }
    items = [item_name(names[row]) or f"row {body.row_numbers[row]}" for row in kept]
    if dates is None:
        return Wide(items, np.arange(float(len(columns))), quantities[kept], problems, dated=False)
    places = [f"column {grid.letter(column)}" for column in columns]
    once = _distinct_dates(dates, quantities[kept], places, notes)
    return Wide(items, dates[once], quantities[kept][:, once], problems)


def _in_column(grid: Grid, headers: list[str], column: int | None) -> str:
    return "" if column is None else f" in column {headers[column] or grid.letter(column)!r}"


def _item_rows(body: Grid, names: list[str], quantities: Floats, unreadable: Mask) -> Mask:
    is_item = np.ones(len(names), bool)
    has_numbers = ~np.isnan(quantities).all(axis=1)
    last = int(np.flatnonzero(has_numbers).max(initial=-1))
    for row in np.flatnonzero(~has_numbers).tolist():
        # An item with no record keeps its row in the plan; a footer or second header does not.
        apart = row > last and body.row_numbers[row] > body.row_numbers[last] + row - last
        prose = row > last and (names[row].count(" ") >= 2 or ":" in names[row])
        is_item[row] = any(map(str.isalnum, names[row])) and not (
            apart or prose or unreadable[row].all()
        )
    for row in range(max(last - 3, 1), last + 1):
        is_item[row] &= not _words.STATISTIC.make_up(names[row])
    return is_item


def _label_column(body: Grid, headers: list[str], candidates: list[int]) -> int | None:
    def merit(column: int) -> tuple[bool, float, bool, int]:
        codes = body.codes[:, column]
        texts = body.texts(codes[:20])
        counts_rows = all(map(is_number, texts)) and texts[1:3] in (["1", "2"], ["2", "3"])
        distinct = len(np.unique(codes[codes != BLANK])) / len(codes)
        named = _words.ITEM.found_in(headers[column])
        return named, round(distinct, 1), not counts_rows, -column

    return max(candidates, key=merit, default=None)


def _counters(
    quantities: Floats, dates: Floats, dated: bool, names: list[str], headers: list[str]
) -> Mask:
    """Columns that number the rows, or repeat the year, month, week or day."""
    found = np.array([_words.TIME.make_up(name) and len(name) > 1 for name in names], bool)
    if len(names) < 2:
        return np.zeros(len(names), bool)
    if len(dates) >= 3 and quantities[0, 0] in (0, 1):
        labelled = bool(headers[0]) and names[0].lower() not in ("#", "id", "no", "nr", "index")
        before_dates = names[0] == headers[0] and dated
        counts = np.all(np.diff(quantities[0]) == 1)
        found[0] |= counts and (not labelled or before_dates or names[0].startswith("Unnamed"))
    if dated and len(dates) >= 14:
        days = pd.DatetimeIndex(np.floor(dates).astype("datetime64[D]").astype("datetime64[s]"))
        week = days.isocalendar().week
        for part in (days.year, days.month, days.day, days.day_of_week, days.day_of_week + 1, week):
            values = np.asarray(part, float)
            if np.ptp(values) or values[0] > 1900:
                found |= (quantities == values).all(axis=1)
    return found


def _flags(quantities: Floats, names: list[str], dates: Floats, candidates: Mask) -> Mask:
    """Columns of 0 and 1 that their name or their pattern shows not to be slow items."""
    ones = quantities == 1
    binary = candidates & (ones | (quantities == 0) | np.isnan(quantities)).all(axis=1)
    counted = candidates & ~binary
    idle = ~(quantities[counted] > 0).any(axis=0)
    weekend = (np.floor(dates) + 3) % 7 >= 5
    found = np.zeros(len(names), bool)
    for index in np.flatnonzero(binary):
        # A pattern counts where chance would hardly have produced it.
        matches = any(
            min(pattern.sum(), (~pattern).sum()) >= 1
            and len(dates) >= 14
            and (np.array_equal(ones[index], pattern) or np.array_equal(ones[index], ~pattern))
            for pattern in ([idle] if idle.mean() <= 0.35 else []) + [weekend]
        )
        found[index] = _words.names_a_flag(names[index]) or (matches and counted.any())
    return found


def _distinct_dates(
    dates: Floats, quantities: Floats, places: list[str], notes: list[str]
) -> Indices:
    """The positions of the dates in order, without periods that were pasted in twice."""
    _, first, inverse = np.unique(dates, return_index=True, return_inverse=True)
    repeats = np.flatnonzero(first[inverse] != np.arange(len(dates)))
    for repeat in repeats:
        original = first[inverse[repeat]]
        if not np.array_equal(quantities[:, repeat], quantities[:, original], equal_nan=True):
            raise ValueError(
                f"{places[original]} and {places[repeat]} are both for {show_date(dates[repeat])} "
                "but differ; mend the date, or give --quantity-column if rows are transactions"
            )
    if len(repeats):
        notes.append(f"Periods given twice were counted once: {len(repeats)}, as {places[repeat]}.")
    return first
