"""Find the column that dates the rows, the header above it, and the rows that have no date."""

import numpy as np

from safestock.planning._arrays import Floats, Indices, Mask
from safestock.planning._reading._cells.dates import (
    as_texts,
    looks_like_date,
    parse_any_dates,
    parse_dates,
    parse_numeric_dates,
)
from safestock.planning._reading._cells.grid import BLANK, Grid, listing
from safestock.planning._reading._cells.numbers import is_missing, is_number
from safestock.planning._reading._cells.vocabulary import TIME_WORDS, Word
from safestock.planning._reading._cells.words import says_only, words_in
from safestock.planning._reading._description.model import Table, find_column
from safestock.planning._reading._description.reports import (
    ends_with_footer,
    fill_dates_down,
    fill_headings_down,
    fill_names_down,
    is_subtotal,
)
from safestock.planning._reading._description.totals import left_out_note
from safestock.planning._reading._options import ReadOptions, flag

# Wider searches pass longer titles and more label columns, but slow every file.
TOP = 50  # rows in which the header is looked for
_SIDE = 40  # columns, at each side, in which the dates are looked for
_YEAR_2035 = 23_741
_FEW_UNDATED = 0.05  # of the rows; with more left out, demand would be understated
_OF_DEMAND = (*TIME_WORDS, Word.DOCUMENT, Word.SALES, Word.SOLD, Word.ORDERED, Word.INBOUND)


def are_dates(grid: Grid, codes: Indices, options: ReadOptions, numeric: bool) -> Mask:
    cells, positions = grid.distinct(codes)
    if options.date_format:
        found = ~np.isnan(parse_dates(as_texts(cells), options.date_format, []))
    elif numeric:
        found = ~np.isnan(parse_numeric_dates(cells))
    else:
        found = np.array([looks_like_date(cell) for cell in cells], bool)
    return found[positions]


def is_title(grid: Grid, row: int, options: ReadOptions, numeric: bool) -> bool:
    """Whether the row has just the dates of a title: from, to, and printed on."""
    return bool(0 < are_dates(grid, grid.codes[row], options, numeric).sum() <= 3)


def could_be_calendar(grid: Grid, codes: Indices) -> bool:
    """Whether bare numbers step like days, weeks or months, as codes and quantities do not."""
    dates = parse_numeric_dates(grid.distinct(codes[:200_000])[0])
    gaps = np.diff(np.unique(np.floor(dates[~np.isnan(dates)])))
    steps = (gaps <= 3, gaps == 7, (gaps >= 28) & (gaps <= 31))
    return len(gaps) >= 2 and any(step.mean() >= 0.8 for step in steps)


def find_date_columns(grid: Grid, options: ReadOptions, numeric: bool) -> list[int]:
    """The columns that could date the rows."""
    height, width = grid.codes.shape
    sample = grid.codes[np.unique(np.linspace(0, height - 1, 100).astype(int))]
    named, unnamed, remote = list[int](), list[int](), list[int]()
    for column in sorted({*range(min(width, _SIDE)), *range(max(width - _SIDE, 0), width)}):
        dates = are_dates(grid, sample[:, column], options, numeric)
        if dates.sum() < max(0.4 * np.count_nonzero(sample[:, column]), 1 + (height > 3)):
            continue
        top = [text for text in grid.texts(grid.codes[:5, column]) if not looks_like_date(text)]
        words = {word for text in top for word in words_in(text)}
        if words.intersection(TIME_WORDS):
            named.append(column)
        elif words & {Word.ITEM, Word.CODE, Word.GROUP, Word.LOCATION}:
            continue  # codes that look like dates
        elif not numeric:
            unnamed.append(column)
        elif not words and could_be_calendar(grid, grid.codes[:, column]):
            # Invoice numbers can pass for spreadsheet serials, but seldom for recent ones.
            latest = np.nanmax(parse_numeric_dates(grid.distinct(sample[:, column])[0]))
            (unnamed if latest < _YEAR_2035 else remote).append(column)
    return named or (unnamed + remote)[:1] if numeric else sorted(named + unnamed)


def choose_date_column(grid: Grid, columns: list[int], options: ReadOptions) -> tuple[int, str]:
    """Of several columns of dates, the one that says when the demand arose; and the evidence."""
    if len(columns) == 1:
        return columns[0], "it holds dates"
    start, headers = find_header(grid, columns[0], options)
    rows = np.unique(np.linspace(start, len(grid.codes) - 1, 500).astype(int))
    days = {column: _days(grid, grid.codes[rows, column], options) for column in columns}
    filled = {column: round(float(np.mean(~np.isnan(days[column]))), 1) for column in columns}
    pool = [column for column in columns if filled[column] >= max(filled.values()) - 0.1]
    # A column of days is preferred to one of their months, or to an item's date of launch.
    variety = {column: len(np.unique(days[column])) for column in pool}
    pool = [column for column in pool if variety[column] > max(variety.values()) / 2]
    pool = [c for c in pool if Word.LATER not in words_in(headers[c])] or pool
    pool = [c for c in pool if says_only(headers[c], *_OF_DEMAND)] or pool
    if len(pool) == 1:
        return pool[0], "of the columns of dates, it best fits the time of the demand"
    for column in pool:
        lags = [(days[other] - days[column])[~np.isnan(days[other])] for other in pool]
        if all(np.mean(lag >= 0) > 0.9 and np.median(lag[lag >= 0]) <= 120 for lag in lags):
            return column, "its dates come first, as an order's do before its delivery"
    names = {column: headers[column] or grid.letter(column) for column in pool}
    firsts = grid.codes[start : start + 2]
    shown = "; ".join(f"{names[c]!r} ({listing(grid.texts(firsts[:, c]))})" for c in pool)
    flags = ", or ".join(flag("date-column", name) for name in names.values())
    raise ValueError(f"more than one column could date the demand: {shown}. Give {flags}")


def describes_items(grid: Grid, column: int, options: ReadOptions) -> bool:
    """Whether the dates could be those of launches or last orders: named so, and in no order."""
    start, headers = find_header(grid, column, options)
    if not headers[column] or says_only(headers[column], *_OF_DEMAND):
        return False
    steps = np.diff(_days(grid, grid.codes[start : start + 100, column], options))
    return bool(np.any(steps > 0) and np.any(steps < 0))


def _days(grid: Grid, codes: Indices, options: ReadOptions) -> Floats:
    texts = grid.values.take_texts(codes)
    try:
        return np.floor(parse_any_dates(texts, options.date_format, []))
    except ValueError:  # said again, if this column is chosen
        return np.floor(parse_dates(texts, "%d/%m/%Y", []))


def named_date_column(grid: Grid, name: str) -> int:
    top = grid.codes[:TOP]
    for codes in top:
        headers = [text.casefold() for text in grid.texts(codes)]
        if str(name).strip().casefold() in headers and not is_number(str(name)):
            return headers.index(str(name).strip().casefold())
    fullest = top[np.count_nonzero(top, axis=1).argmax()]
    return find_column(grid, grid.texts(fullest), name, "--date-column")


def dates_down(grid: Grid, column: int, options: ReadOptions, notes: list[str]) -> Table:
    start, headers = find_header(grid, column, options)
    body = grid.rows(slice(start, None))
    # Time stamps are nearly all distinct, so a table by code is quicker than hashing them.
    is_there, by_code = np.zeros(len(body.values), bool), np.empty(len(body.values))
    is_there[body.codes[:, column]] = True
    texts = body.values.take_texts(np.flatnonzero(is_there))
    by_code[is_there] = parse_any_dates(texts, options.date_format, notes)
    dates = by_code[body.codes[:, column]]
    if np.isnan(dates).all():
        raise ValueError(f"column {grid.letter(column)} has no dates; see --date-column")
    dates = fill_dates_down(body, column, dates, notes)
    undated = np.isnan(dates)
    undated[-1:] |= ends_with_footer(body, column)
    if undated.any():
        body = fill_headings_down(body, dates, notes)
        _check_undated_rows(body, undated, dates, column, headers, notes)
        body, dates = body.rows(~undated), dates[~undated]
    check_overflow(body, headers)
    return Table(fill_names_down(body, dates, notes), headers, dates, date_column=column)


def find_header(grid: Grid, column: int, options: ReadOptions) -> tuple[int, list[str]]:
    """The first row under the header, and the header's cells (blank if there is none)."""
    top = grid.codes[: TOP + 1]
    dated = are_dates(grid, top[:, column], options, False)
    dated |= are_dates(grid, top[:, column], options, True)
    # A title may hold a date too, but then no date follows it.
    blank = np.append(top[1:, column] == BLANK, False)
    filled = np.count_nonzero(top, axis=1)
    is_pivot = blank & (filled == filled.max()) & (np.cumsum(dated) == 1) & (dated.argmax() > 0)
    starts = np.flatnonzero(dated & (np.append(dated[1:], True) | is_pivot))
    first = int(starts[0] if len(starts) else dated.argmax() if dated.any() else 1)

    def merit(row: int) -> tuple[bool, bool, int, int]:
        texts = grid.texts(top[row])
        is_data = texts[column][:1].isdigit() or says_only(texts[column], Word.TOTAL)
        is_data |= row < first - 1 and is_title(grid, row, options, False)
        is_data |= is_missing(texts[column]) and row > 0 and any(map(is_number, texts))
        return not is_data, filled[row] >= filled[first] - 1, len({*texts} - {""}), row

    rows = [row for row in range(first) if 2 * filled[row] >= filled[first] and not dated[row]]
    if not rows:
        return first, [""] * top.shape[1]
    row = max(rows, key=merit)
    return row + 1, grid.texts(top[row])


def _check_undated_rows(
    body: Grid, undated: Mask, dates: Floats, column: int, headers: list[str], notes: list[str]
) -> None:
    """Rows without a date must be totals, remarks or repeated headers, or else be few."""
    dated = np.flatnonzero(~undated)
    # Where each period has one row, a date that cannot be read is a whole period lost.
    is_list = len(np.unique(np.floor(dates[dated]))) < 0.9 * len(dated)
    remarks, lost = [], []
    for row in map(int, np.flatnonzero(undated)):
        texts, label = body.texts(body.codes[row]), body.text(row, column)
        outside = len(dated) > 0 and not dated[0] < row < dated[-1]
        filled = np.count_nonzero(body.codes[row])
        is_full = len(dated) > 0 and filled >= max(
            int(np.count_nonzero(body.codes[dated[0]])) - 1, 3
        )
        has_text = any(text and not is_number(text) for text in texts)
        if (
            texts == headers
            or any(says_only(text, Word.TOTAL) for text in texts[:3])
            or Word.TOTAL in words_in(label)
            or not (is_full or any(map(is_number, texts)))
            or (not label and is_subtotal(body, row))
            or (outside and not label[:1].isdigit() and (label or not has_text or filled <= 2))
        ):
            remarks.append(row)
            continue
        lost.append(row)
        is_blank = is_missing(label)
        most = max(_FEW_UNDATED * len(dates), 2) if is_blank or is_list else 0
        if len(lost) > most:
            mend = (
                "is blank, but needs a date"
                if is_blank
                else "is not a date; see --date-format and --date-column"
            )
            others = f"; {undated.sum():,} rows have no date" if len(lost) > 1 else ""
            raise ValueError(f"{body.quote(row, column)} {mend}{others}")
    if remarks:
        notes.append(left_out_note(body.row_numbers[remarks]))
    if lost:
        notes.append(
            f"Rows left out for want of a date: {len(lost):,} (the first is "
            f"{body.quote(lost[0], column)})."
        )


def check_overflow(body: Grid, headers: list[str]) -> None:
    """Refuse the odd row that runs past the header, as an unquoted 1,500 makes it do."""
    if body.separator and any(headers) and not headers[-1]:
        rows = np.flatnonzero(body.codes[:, -1] != BLANK)
        if not 0 < len(rows) < len(body.codes) or not is_number(body.text(int(rows[0]), -1)):
            return
        # What was pushed out of a last column of text would not be a number.
        usual = int(np.argmax(body.codes[:, -1] == BLANK))
        last = body.text(usual, max(c for c, header in enumerate(headers) if header))
        if not last or is_number(last):
            raise ValueError(
                f"{body.quote(int(rows[0]), -1)} has no header above it; put quotation marks "
                f"around cells that contain {body.separator!r}"
            )
