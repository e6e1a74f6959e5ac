"""Find the table in a sheet: where its dates run, its header, and the rows that are not data."""

import re

import numpy as np

from safestock.planning._arrays import Floats, Indices, Mask
from safestock.planning._reading import _words
from safestock.planning._reading._columns import is_wide, read_lines
from safestock.planning._reading._dates import (
    fold,
    looks_like_date,
    parse_dates,
    parse_numeric_dates,
    show_date,
)
from safestock.planning._reading._grid import BLANK, Cell, Grid, listing
from safestock.planning._reading._numbers import is_number
from safestock.planning._reading._reports import ends_with_footer, fill_names_down, is_subtotal
from safestock.planning._reading._table import Lines, NoHistoryError, ReadOptions, Wide, find_column
from safestock.planning._reading._undated import join_year_and_period, read_numbered
from safestock.planning._reading._wide import read_items_across, read_items_down

# Wider searches pass longer titles and more label columns, but slow every file.
_TOP = 50  # rows in which the header is looked for
_SIDE = 40  # columns, at each side, in which the dates are looked for
_YEAR_2035 = 23_741


def read_table(grid: Grid, options: ReadOptions, notes: list[str]) -> Wide | Lines:
    if len(grid.codes) < 2:
        raise NoHistoryError("there is only one row; a history needs a header and rows of demand")
    if options.date_column is not None:
        return _dates_down(grid, _named_date_column(grid, options.date_column), options, notes)
    # Dates that are spelled out are looked for everywhere before bare numbers are trusted.
    for numeric in (False, True):
        column = _date_column(grid, options, numeric)
        row = _date_row(grid, options, numeric)
        if row is not None and column is not None and _is_title(grid, row, options, numeric):
            row = None
        # Where both are found, item codes look like dates: go by the corner between them.
        if row is not None and (column is None or not _words.TIME.make_up(grid.text(row, column))):
            return _dates_across(grid, row, options, numeric, notes)
        if column is not None:
            return _dates_down(grid, column, options, notes)
    if joined := join_year_and_period(grid):
        return _dates_down(*joined, options, notes)
    return read_numbered(grid, options, notes)


def _are_dates(grid: Grid, codes: Indices, options: ReadOptions, numeric: bool) -> Mask:
    cells, positions = grid.distinct(codes)
    if options.date_format:
        found = ~np.isnan(parse_dates(cells, options.date_format, []))
    elif numeric:
        found = ~np.isnan(parse_numeric_dates(cells))
    else:
        found = np.array([looks_like_date(cell) for cell in cells], bool)
    return found[positions]


def _is_title(grid: Grid, row: int, options: ReadOptions, numeric: bool) -> bool:
    """Whether the row has just the dates of a title: from, to, and printed on."""
    return bool(0 < _are_dates(grid, grid.codes[row], options, numeric).sum() <= 3)


def _could_be_calendar(grid: Grid, codes: Indices) -> bool:
    """Whether bare numbers step like days, weeks or months, as codes and quantities do not."""
    dates = parse_numeric_dates(grid.distinct(codes)[0])
    gaps = np.diff(np.unique(np.floor(dates[~np.isnan(dates)])))
    steps = (gaps <= 3, gaps == 7, (gaps >= 28) & (gaps <= 31))
    return len(gaps) >= 2 and any(step.mean() >= 0.8 for step in steps)


def _date_column(grid: Grid, options: ReadOptions, numeric: bool) -> int | None:
    height, width = grid.codes.shape
    sample = grid.codes[np.unique(np.linspace(0, height - 1, 100).astype(int))]
    best, best_score = None, (0, 0.0, 0)
    for column in sorted({*range(min(width, _SIDE)), *range(max(width - _SIDE, 0), width)}):
        dates = _are_dates(grid, sample[:, column], options, numeric)
        if dates.sum() < max(0.4 * np.count_nonzero(sample[:, column]), 1 + (height > 3)):
            continue
        named = any(map(_words.TIME.found_in, grid.texts(grid.codes[:5, column])))
        if numeric and not (named or _could_be_calendar(grid, grid.codes[:, column])):
            continue
        # A column of days is preferred to one of their months, and then the leftmost.
        variety = len(set(sample[dates, column]))
        # Invoice numbers can pass for spreadsheet serials, but seldom for recent ones.
        recent = (
            numeric
            and np.nanmax(parse_numeric_dates(grid.distinct(sample[:, column])[0])) < _YEAR_2035
        )
        score = (
            (numeric and named) * 2 + int(recent),
            round(float(dates.mean()), 1),
            int(np.log2(variety)),
        )
        if best is None or score > best_score:
            best, best_score = column, score
    return best


def _date_row(grid: Grid, options: ReadOptions, numeric: bool) -> int | None:
    for row, codes in enumerate(grid.codes[: min(_TOP, len(grid.codes) - 1)]):
        sample = grid.codes[row : row + 6, :: len(codes) // 100 + 1]
        dates = _are_dates(grid, sample[0], options, numeric)
        if dates.sum() < max(2, 0.4 * np.count_nonzero(sample, axis=1).max()):
            continue
        if numeric and not _could_be_calendar(grid, codes):
            continue
        is_header = _are_dates(grid, sample[1:, dates], options, numeric).mean() < 0.2
        return row if is_header else None
    return None


def _named_date_column(grid: Grid, name: str) -> int:
    top = grid.codes[:_TOP]
    for codes in top:
        headers = [text.casefold() for text in grid.texts(codes)]
        if str(name).strip().casefold() in headers and not is_number(str(name)):
            return headers.index(str(name).strip().casefold())
    fullest = top[np.count_nonzero(top, axis=1).argmax()]
    return find_column(grid, grid.texts(fullest), name, "--date-column")


def _parse(cells: list[Cell], options: ReadOptions, notes: list[str]) -> Floats:
    some = cells[:: len(cells) // 100 + 1]
    if not options.date_format and sum(map(looks_like_date, some)) < np.sum(
        ~np.isnan(parse_numeric_dates(some))
    ):
        return parse_numeric_dates(cells)
    return parse_dates(cells, options.date_format, notes)


def _dates_across(
    grid: Grid, row: int, options: ReadOptions, numeric: bool, notes: list[str]
) -> Wide:
    cells, positions = grid.distinct(grid.codes[row])
    dates = _parse(cells, options, notes)[positions]
    columns = np.flatnonzero(~np.isnan(dates))
    for column in map(int, np.flatnonzero(np.isnan(dates))):
        text = grid.text(row, column)
        is_label = _words.TOTAL.found_in(text) or re.fullmatch(r"\D+|(fy ?)?\d{4}", fold(text))
        if not len(columns) or (columns[0] < column < columns[-1] and not is_label):
            raise ValueError(f"{grid.quote(row, column)} is not a date; see --date-format")
    if (stray := _stray_date(dates[columns])) is not None:
        raise ValueError(f"{grid.quote(row, int(columns[stray[0]]))} {stray[1]}")
    return read_items_down(grid.rows(slice(row, None)), columns, dates[columns], options, notes)


def _dates_down(grid: Grid, column: int, options: ReadOptions, notes: list[str]) -> Wide | Lines:
    start, headers = _header(grid, column, options)
    body = grid.rows(slice(start, None))
    cells, positions = body.distinct(body.codes[:, column])
    dates = _parse(cells, options, notes)[positions]
    undated = np.isnan(dates)
    undated[-1:] |= ends_with_footer(body, column)
    if undated.any():
        _check_undated_rows(body, undated, column, headers, notes)
        body, dates = body.rows(~undated), dates[~undated]
    if not len(dates):
        raise ValueError(f"column {grid.letter(column)} has no dates; see --date-column")
    if (stray := _stray_date(dates)) is not None:
        raise ValueError(f"{body.quote(stray[0], column)} {stray[1]}")
    _check_overflow(body, headers)
    body = fill_names_down(body, dates, notes)
    if is_wide(body, headers, column, dates, options):
        return read_items_across(body, headers, column, dates, options, notes)
    return read_lines(body, headers, column, dates, options, notes)


def _header(grid: Grid, column: int, options: ReadOptions) -> tuple[int, list[str]]:
    """The first row under the header, and the header's cells (blank if there is none)."""
    top = grid.codes[: _TOP + 1]
    dated = _are_dates(grid, top[:, column], options, False)
    dated |= _are_dates(grid, top[:, column], options, True)
    # A title may hold a date too, but then no date follows it.
    starts = np.flatnonzero(dated & np.append(dated[1:], True))
    first = int(starts[0] if len(starts) else dated.argmax() if dated.any() else 1)
    filled = np.count_nonzero(top, axis=1)

    def merit(row: int) -> tuple[bool, bool, int, int]:
        texts = grid.texts(top[row])
        is_data = texts[column][:1].isdigit() or _words.TOTAL.make_up(texts[column])
        is_data |= row < first - 1 and _is_title(grid, row, options, False)
        return not is_data, filled[row] >= filled[first] - 1, len({*texts} - {""}), row

    rows = [row for row in range(first) if 2 * filled[row] >= filled[first] and not dated[row]]
    if not rows:
        return first, [""] * top.shape[1]
    row = max(rows, key=merit)
    return row + 1, grid.texts(top[row])


def _check_undated_rows(
    body: Grid, undated: Mask, column: int, headers: list[str], notes: list[str]
) -> None:
    """Rows without a date must be totals, remarks or repeated headers."""
    dated = np.flatnonzero(~undated)
    rows = np.flatnonzero(undated)
    for row in map(int, rows):
        texts, label = body.texts(body.codes[row]), body.text(row, column)
        outside = len(dated) > 0 and not dated[0] < row < dated[-1]
        filled = np.count_nonzero(body.codes[row])
        has_text = any(text and not is_number(text) for text in texts)
        if not (
            texts == headers
            or any(map(_words.TOTAL.make_up, texts[:3]))
            or _words.TOTAL.found_in(label)
            or not any(map(is_number, texts))
            or (not label and is_subtotal(body, row))
            or (outside and not label[:1].isdigit() and (label or not has_text or filled <= 2))
        ):
            mend = "is not a date; see --date-format" if label else "is blank, but needs a date"
            raise ValueError(f"{body.quote(row, column)} {mend}")
    numbers = listing([str(number) for number in body.row_numbers[rows]]).replace("'", "")
    notes.append(f"Rows left out as totals or remarks: {numbers}.")


def _check_overflow(body: Grid, headers: list[str]) -> None:
    """Refuse the odd row that runs past the header, as an unquoted 1,500 makes it do."""
    if body.separator and any(headers) and not headers[-1]:
        rows = np.flatnonzero(body.codes[:, -1] != BLANK)
        if 0 < len(rows) < len(body.codes) and is_number(body.text(int(rows[0]), -1)):
            raise ValueError(
                f"{body.quote(int(rows[0]), -1)} has no header above it; put quotation marks "
                f"around cells that contain {body.separator!r}"
            )


def _stray_date(dates: Floats) -> tuple[int, str] | None:
    """A date so far from all the others that its year must be mistyped, and what to say."""
    days = np.unique(np.floor(dates))
    if len(days) < 4:
        return None
    gaps = np.diff(days)
    few = max(1, len(days) // 50)
    for cut in (int(gaps[:few].argmax()), len(gaps) - 1 - int(gaps[::-1][:few].argmax())):
        early = cut < len(gaps) / 2
        rest = days[cut + 1 :] if early else days[: cut + 1]
        if gaps[cut] > max(300, min(np.ptp(rest), 3000), 20 * np.median(gaps)):
            span = f"{show_date(rest[0])} to {show_date(rest[-1])}"
            index = dates.argmin() if early else dates.argmax()
            return int(index), f"is far from the other dates ({span}); is its year mistyped?"
    return None
