"""Tables with a line for each sale or item-period: which column is the item, which the quantity."""

import itertools
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from safestock.planning._arrays import Floats, Indices
from safestock.planning._reading import _words
from safestock.planning._reading._dates import looks_like_date
from safestock.planning._reading._grid import Grid, as_text, listing
from safestock.planning._reading._names import identify_items
from safestock.planning._reading._numbers import (
    is_missing,
    is_number,
    parse_number,
    read_quantities,
)
from safestock.planning._reading._reports import cancelled_rows
from safestock.planning._reading._table import Lines, ReadOptions, find_column, not_a_number

_SAMPLE = 20_000  # rows by which the columns are judged; bounds the time on a large file
_MAX_COLUMNS = 200  # a table with more is taken as wide: a list of sales seldom has so many
_MONEY = re.compile(r"[$€£¥] ?-?[\d.,]+|-?[\d.,]+ ?[$€£¥%]")


@dataclass(frozen=True)
class _Column:
    """What a sample of rows shows of one column."""

    index: int
    header: str
    labels: Indices  # equal where the cells are
    distinct: int
    filled: float
    numeric: bool
    whole: bool
    coded: bool  # digits of a fixed length or with leading zeros, as quantities are not
    wordy: bool  # descriptions rather than codes
    unusable: bool  # dates, times, money or row numbers


def is_wide(
    body: Grid, headers: list[str], date_column: int, dates: Floats, options: ReadOptions
) -> bool:
    if options.item_column is not None or options.quantity_column is not None:
        return False
    if len(headers) > _MAX_COLUMNS:
        return True
    rows = _sample(len(dates))
    days = np.floor(dates[rows])
    columns = _profile(body, headers, date_column, rows)
    numeric = [c for c in columns if c.numeric]
    # Headers alone are not enough: items may be called "Product A" and "Spare units".
    labels = [c for c in columns if not c.numeric or c.coded or c.distinct == 1]
    if any(_words.ITEM.found_in(c.header) for c in labels) and any(
        _words.QUANTITY.found_in(c.header) and not _words.ITEM.found_in(c.header) for c in numeric
    ):
        return False
    texts = [
        c
        for c in columns
        if not (c.numeric or c.unusable or c.filled < 0.9 or _follows_calendar(c, days))
        and not _words.names_a_flag(c.header)
    ]
    steps = np.diff(np.sort(dates[rows]))
    repeats = np.count_nonzero(steps == 0)
    if repeats > 0.1 * len(rows) and (repeats > 1 or texts):
        return False
    even = len(steps) > 0 and np.mean(np.abs(steps / max(np.median(steps), 1e-9) - 1) < 0.11) > 0.7
    if even:
        return not (len(numeric) == 1 and any(c.distinct == 1 for c in texts))
    timed = np.ptp(dates[rows] - days) > 0.1
    return not (timed or (texts and len(numeric) <= 3))


def read_lines(
    body: Grid,
    headers: list[str],
    date_column: int,
    dates: Floats,
    options: ReadOptions,
    notes: list[str],
) -> Lines:
    headers = [header or f"column {body.letter(c)}" for c, header in enumerate(headers)]
    item_column, column = _choose_columns(body, headers, date_column, dates, options, notes)
    quantities, unreadable = read_quantities(body, body.codes[:, column], options.decimal, notes)
    if np.isnan(quantities).all():
        raise ValueError(f"{not_a_number(body, 0, column)}; see --quantity-column")
    item: Indices
    if item_column is None:
        items, item = [headers[column]], np.zeros(len(dates), np.intp)
    else:
        items, item = identify_items(*body.distinct(body.codes[:, item_column]), dates, notes)

    bad_rows = np.flatnonzero(unreadable)
    bad_items, first = np.unique(item[bad_rows], return_index=True)
    problems = {
        int(index): not_a_number(body, int(row), column)
        for index, row in zip(bad_items, bad_rows[first], strict=True)
    }
    keys = np.sort(np.floor(dates) * len(items) + item)
    kind = "transactions" if np.any(keys[1:] == keys[:-1]) else "long"
    item_part = "one item" if item_column is None else f"items in {headers[item_column]!r}"
    notes.insert(
        0,
        f"Layout: {kind}, {len(dates):,} rows, with {item_part}, dates in "
        f"{headers[date_column]!r} and quantities in {headers[column]!r}.",
    )
    if kind == "transactions" and (repeats := _repeated_rows(body)):
        notes.append(f"Rows that repeat another row exactly were counted as sales: {repeats:,}.")
    others = [c for c in range(len(headers)) if c not in (item_column, date_column, column)]
    if (cancelled := cancelled_rows(body, others) & (quantities > 0)).any():
        notes.append(f"Rows marked as cancelled were left out: {cancelled.sum():,}.")
        item, dates, quantities = item[~cancelled], dates[~cancelled], quantities[~cancelled]
    return Lines(items, item, dates, quantities, problems)


def _repeated_rows(body: Grid) -> int:
    digests = np.zeros(len(body.codes), np.uint64)
    for codes in body.codes.T:
        digests = digests * np.uint64(0x9E3779B97F4A7C15) + codes.astype(np.uint64)
    digests.sort()
    return int(np.count_nonzero(digests[1:] == digests[:-1]))


def _choose_columns(
    body: Grid,
    headers: list[str],
    date_column: int,
    dates: Floats,
    options: ReadOptions,
    notes: list[str],
) -> tuple[int | None, int]:
    item = quantity = None
    if options.item_column is not None:
        item = find_column(body, headers, options.item_column, "--item-column")
    if options.quantity_column is not None:
        quantity = find_column(body, headers, options.quantity_column, "--quantity-column")
    if date_column in (item, quantity) or (item == quantity and item is not None):
        raise ValueError("the item, date and quantity must be three different columns")
    if item is not None and quantity is not None:
        return item, quantity

    rows = _sample(len(dates))
    days = pd.factorize(np.floor(dates[rows]))[0]
    columns = _profile(body, headers, date_column, rows)
    columns = [c for c in columns if not c.unusable or _words.QUANTITY.found_in(c.header)]
    numeric = [c for c in columns if c.numeric and c.index != item]
    if quantity is None and not numeric:
        raise ValueError(f"no column of {listing(headers)} holds numbers; see --quantity-column")
    if item is None:
        named = [c for c in numeric if _words.QUANTITY.found_in(c.header)]
        reserved = quantity
        if reserved is None and (len(named) == 1 or len(numeric) == 1):
            reserved = (named or numeric)[0].index
        merits = {
            c.index: _item_merit(c, columns, days, np.floor(dates[rows]))
            for c in columns
            if c.index != reserved and (c.whole or not c.numeric or c.coded)
        }
        item = _best({k: v for k, v in merits.items() if v > 0}, headers, "--item-column", notes)
    if quantity is None:
        labels = next((c.labels for c in columns if c.index == item), None)
        merits = {c.index: _quantity_merit(c, labels, days) for c in numeric if c.index != item}
        for index in _products(body, list(merits), rows):
            merits[index] -= 4 * (not _words.QUANTITY.found_in(headers[index]))
        quantity = _best(merits, headers, "--quantity-column", notes)
    if quantity is None:
        raise ValueError(f"no column of {listing(headers)} holds quantities; see --quantity-column")
    return item, quantity


def _best(merits: dict[int, float], headers: list[str], flag: str, notes: list[str]) -> int | None:
    ranked = sorted(merits, key=lambda index: -merits[index])  # the leftmost wins a tie
    if len(ranked) > 1 and merits[ranked[0]] - merits[ranked[1]] < 0.75:
        first, second = headers[ranked[0]], headers[ranked[1]]
        notes.append(f"Check that {first!r} is the right column and not {second!r}; see {flag}.")
    return ranked[0] if ranked else None


def _item_merit(column: _Column, columns: list[_Column], days: Indices, dates: Floats) -> float:
    """Positive for a column that could name items, and greater the likelier that is."""
    rows = len(days)
    named = _words.ITEM.found_in(column.header)
    pairs = _pairs(column.labels, days)
    # An invoice number belongs to one day; an item comes back on others.
    one_day_each = pairs < 1.1 * column.distinct and days.max() > 0
    if not named and (one_day_each or (column.distinct > 1 and _follows_calendar(column, dates))):
        return -1
    is_label = not column.numeric or column.coded
    described = any(
        other is not column and other.distinct > 1 and _explains(column.labels, other.labels) > 0.6
        for other in columns
    )
    return (
        (2 if is_label else -0.5)
        + 6 * named
        - 1.9 * _words.NOT_ITEM.found_in(column.header) * (1 + 2 * named)
        + 4 * (pairs == rows > max(days.max() + 1, column.distinct * (days.max() + 1) / 4))
        + 1.5 * (described and is_label)
        + min(np.log10(column.distinct), 1.5)
        - 1.2 * column.wordy  # its code is steadier
        - 4 * (1 - column.filled)
    )


def _quantity_merit(column: _Column, items: Indices | None, days: Indices) -> float:
    return (
        6 * _words.QUANTITY.found_in(column.header)
        - 4 * _words.NOT_QUANTITY.found_in(column.header)
        + 1.5 * column.whole
        - 2 * column.coded
        - 2 * (column.distinct <= 2)
        - 3 * (items is not None and _explains(items, column.labels) > 0.6)  # a price
        - 3 * (_explains(column.labels, days) > 0.9)  # an invoice number
        - 3 * (_explains(days, column.labels) > 0.9)  # a week or a year
        - 1 * (column.distinct == len(days) > 30)  # a line number
    )


def _products(body: Grid, columns: list[int], rows: Indices) -> set[int]:
    """Columns that are one column times another, as a line's value is."""
    if not 3 <= len(columns) <= 20:
        return set()
    cells, positions = body.distinct(body.codes[rows[:: len(rows) // 100 + 1]].T[columns])
    found = set()
    for mark in ".,":
        numbers = np.array([parse_number(cell, mark) for cell in cells])[positions]
        for a, b in itertools.combinations(numbers, 2):
            product = a * b
            telling = (product != a) & (product != b)
            if telling.sum() >= 5:
                equal = np.isclose(numbers[:, telling], product[telling], atol=0.006)
                found |= {columns[c] for c in np.flatnonzero(equal.mean(axis=1) > 0.9)}
    return found


def _sample(rows: int) -> Indices:
    """Runs of neighbouring rows from all over the table."""
    if rows <= _SAMPLE:
        return np.arange(rows)
    run = _SAMPLE // 20
    starts = np.linspace(0, rows - run, 20).astype(int)
    return np.concatenate([np.arange(start, start + run) for start in starts])


def _profile(body: Grid, headers: list[str], date_column: int, rows: Indices) -> list[_Column]:
    columns = []
    for index, header in enumerate(headers[:_MAX_COLUMNS]):
        if index == date_column:
            continue
        cells, labels = body.distinct(body.codes[rows, index])
        present = np.array([not is_missing(cell) for cell in cells])[labels]
        some = labels[present][:: len(rows) // 300 + 1]
        texts = [as_text(cells[label]) for label in some]
        if not texts:
            continue
        numbers = [text for text in texts if is_number(text)]
        lengths = np.array([len(text) for text in texts])
        # Codes such as 85123A among 85123 are text, where one slip among quantities is not.
        odd = {text for text in texts if not is_number(text)}
        numeric = len(numbers) >= 0.8 * len(texts) and len(odd) <= 1 + len(set(texts)) // 50
        padded = any(re.fullmatch(r"0\d+", text) for text in numbers)
        fixed = np.mean(lengths == np.median(lengths)) > 0.9 and np.median(lengths) >= 4
        special = [looks_like_date(t) or _MONEY.fullmatch(t) or t[2:3] == ":" for t in texts[:30]]
        first = [parse_number(cell, ".") for cell in body.values[body.codes[:30, index]]]
        counts_rows = (
            len(first) > 5 and bool(np.all(np.diff(first) == 1)) and len(cells) == len(rows)
        )
        columns.append(
            _Column(
                index,
                header,
                labels,
                distinct=len(cells),
                filled=float(present.mean()),
                numeric=numeric,
                whole=all(any(parse_number(t, m).is_integer() for m in ".,") for t in numbers),
                coded=bool(padded or (fixed and all(map(str.isdecimal, numbers)))),
                wordy=sum(" " in text for text in texts) > len(texts) / 2,
                unusable=counts_rows if numeric else sum(map(bool, special)) > 0.8 * len(special),
            )
        )
    return columns


def _pairs(first: Indices, second: Indices) -> int:
    return len(np.unique(first.astype(np.int64) * (int(second.max()) + 1) + second))


def _explains(cause: Indices, effect: Indices) -> float:
    """From 0, if `effect` is no steadier within a value of `cause` than overall, to 1 if fixed."""
    order = np.argsort(cause, kind="stable")
    same_cause = np.diff(cause[order]) == 0
    chance = float(np.sum((np.bincount(effect) / len(effect)) ** 2))
    if same_cause.sum() < 3 or chance > 0.99:
        return 0.0
    return (float(np.mean(np.diff(effect[order])[same_cause] == 0)) - chance) / (1 - chance)


def _follows_calendar(column: _Column, days: Floats) -> bool:
    """Whether the column is the name or number of the weekday or month."""
    if not 1 < column.distinct <= 12:
        return False
    months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12
    return any(
        _pairs(part, column.labels) == len(np.unique(part)) < len(days)
        for part in (days.astype(np.int64) % 7, months)
    )
