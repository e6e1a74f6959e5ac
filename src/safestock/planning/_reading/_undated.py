"""Tables without dates: periods that are numbered, or split into a year and a month or week."""

import re
from dataclasses import replace

import numpy as np

from safestock.planning._reading import _words
from safestock.planning._reading._columns import read_lines
from safestock.planning._reading._dates import MONTHS, fold
from safestock.planning._reading._grid import Grid, listing
from safestock.planning._reading._numbers import is_number
from safestock.planning._reading._table import Lines, NoHistoryError, ReadOptions, Wide
from safestock.planning._reading._wide import read_items_across, read_items_down

_TOP = 20  # rows in which the header is looked for; more pass longer titles, but take longer
_LABEL = re.compile(r"(?:week|wk|w|kw|period|day|d_|month|t)[ _.-]?\d+|(?:19|20)\d\d")


def read_undated(grid: Grid, options: ReadOptions, notes: list[str]) -> Wide:
    """A header over rows that are consecutive periods."""
    notes.append("There are no dates: the rows were taken as consecutive periods.")
    body = grid.rows(slice(1, None))
    periods = np.arange(len(body.codes), dtype=float)
    return read_items_across(body, grid.texts(grid.codes[0]), None, periods, options, notes)


def join_year_and_period(grid: Grid) -> tuple[Grid, int] | None:
    """The grid with the columns that share a date among them made one, and that column."""
    for row, codes in enumerate(grid.codes[:_TOP]):
        headers = grid.texts(codes[:10])
        year, month, week, day = (
            next((c for c, header in enumerate(headers) if words.make_up(header)), None)
            for words in (_words.YEAR, _words.MONTH, _words.WEEK, _words.DAY)
        )
        part, link = (month, "-") if week is None else (week, "-W")
        if year is None or part is None:
            continue
        table = grid.rows(slice(row, None))
        parts = [part]
        if month is not None and day is not None:
            days = table.texts(table.codes[1:4, day])
            if all(map(str.isdecimal, days)):
                parts, link = [month, day], "-"
        pairs, inverse = np.unique(table.codes[1:, [year, *parts]], axis=0, return_inverse=True)
        labels = [link.join(filter(None, table.texts(pair))) for pair in pairs]
        codes = table.codes.copy()
        codes[1:, year] = len(table.values) + inverse.ravel()
        joined = replace(
            table,
            codes=np.delete(codes, parts, axis=1),
            values=np.append(table.values, np.array(labels, object)),
            column_numbers=np.delete(table.column_numbers, parts),
        )
        return joined, year - sum(part < year for part in parts)
    return None


def read_numbered(grid: Grid, options: ReadOptions, notes: list[str]) -> Wide | Lines:
    """Periods labelled 'Week 1' or 'Jan', or counted under a header such as 'period'."""
    for row in range(min(_TOP, len(grid.codes) - 1)):
        table = grid.rows(slice(row, None))
        headers = table.texts(table.codes[0])
        columns = np.flatnonzero([*map(_is_label, headers)])
        if len(columns) >= max(3, len(headers) / 2):
            notes.append("There are no dates: the columns were taken as consecutive periods.")
            return read_items_down(table, columns, None, options, notes)
        for column, header in enumerate(headers[:10]):
            labels = table.texts(table.codes[1:4, column])
            counted = _words.TIME.make_up(header) and all(map(str.isdecimal, labels))
            if len(labels) == 3 and (counted or (column == 0 and all(map(_is_label, labels)))):
                return _numbered_rows(table, column, options, notes)
    raise NoHistoryError(
        f"no column or row of dates was found (row {grid.row_numbers[1]} has "
        f"{listing(grid.texts(grid.codes[1]), 4)}); see --date-column and --date-format"
    )


def _is_label(text: str) -> bool:
    return bool(_LABEL.fullmatch(fold(text))) or fold(text).rstrip(".") in MONTHS


def _numbered_rows(
    table: Grid, column: int, options: ReadOptions, notes: list[str]
) -> Wide | Lines:
    headers, body = table.texts(table.codes[0]), table.rows(slice(1, None))
    labels, positions = np.unique(body.codes[:, column], return_inverse=True)
    texts = body.texts(labels)
    is_period = np.array([text.isdecimal() or _is_label(text) for text in texts])[positions]
    if not is_period.all():
        notes.append(f"Rows without a period were left out: {np.sum(~is_period):,}.")
    body, positions = body.rows(is_period), positions[is_period]
    numbers = np.array(
        [MONTHS.get(fold(t).rstrip(".")) or float(re.sub(r"\D", "", t) or 0) for t in texts], float
    )[positions]

    steps = np.diff(numbers)
    new_year = np.isin(numbers[:-1], (12, 52, 53)) & (numbers[1:] == 1)
    is_wide = bool(np.all((steps == 1) | new_year))
    if is_wide and len(set(numbers)) < len(numbers):  # or each item's weeks, one after another
        is_wide = all(map(is_number, filter(None, body.texts(np.delete(body.codes[0], column)))))
    if numbers.max() > 99_999 and np.diff(np.unique(numbers)).max(initial=0) > 1:
        raise ValueError(f"{body.quote(0, column)} is not a known date; see --date-format")
    if is_wide and options.item_column is None:
        notes.append("There are no dates: the rows were taken as consecutive periods.")
        periods = np.arange(float(len(numbers)))
        kept = np.arange(len(headers)) != column
        body = replace(body, codes=body.codes[:, kept], column_numbers=body.column_numbers[kept])
        del headers[column]
        return read_items_across(body, headers, None, periods, options, notes)
    lines = read_lines(body, headers, column, numbers, options, notes)
    if len(set(zip(lines.item.tolist(), numbers.tolist(), strict=True))) < len(numbers):
        raise ValueError(
            f"column {body.letter(column)} repeats a period for an item; add a year, or give dates"
        )
    return replace(lines, dated=False)
