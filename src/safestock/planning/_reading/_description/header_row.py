"""Find periods that run along a header: dates, 'Qty Jan 2023', 'W0', or months under years."""

import functools
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from safestock.planning._arrays import Floats, Indices
from safestock.planning._reading._cells.dates import (
    as_texts,
    looks_like_date,
    parse_any_dates,
)
from safestock.planning._reading._cells.grid import Grid, listing
from safestock.planning._reading._cells.numbers import is_number
from safestock.planning._reading._cells.vocabulary import Word
from safestock.planning._reading._cells.words import fold, is_generic, says_only, words_in
from safestock.planning._reading._description.dating import TOP, are_dates, could_be_calendar
from safestock.planning._reading._description.model import Role, Roles, Table
from safestock.planning._reading._description.periods import period_label, place_in_time, year_in
from safestock.planning._reading._description.quantity import Claim, claim
from safestock.planning._reading._options import ReadOptions, flag, several

_PLENTY = 6  # periods that make a header whatever else it has
_SEPARATOR = re.compile(r"[\s_:|()]+|(?<=[^\W\d_])[-./]|[-./](?=[^\W\d_])")


def find_date_row(grid: Grid, options: ReadOptions, numeric: bool) -> int | None:
    for row, codes in enumerate(grid.codes[: min(TOP, len(grid.codes) - 1)]):
        sample = grid.codes[row : row + 6, :: len(codes) // 100 + 1]
        dates = are_dates(grid, sample[0], options, numeric)
        if not numeric:
            parts = map(_split, grid.texts(sample[0]))
            dates |= [bool(words_in(measure)) and looks_like_date(core) for measure, core in parts]
        if dates.sum() < max(2, min(_PLENTY, 0.4 * np.count_nonzero(sample, axis=1).max())):
            continue
        if numeric and not could_be_calendar(grid, codes):
            continue
        is_header = are_dates(grid, sample[1:, dates], options, numeric).mean() < 0.2
        return row if is_header else None
    return None


def dates_across(
    grid: Grid, row: int, options: ReadOptions, roles: Roles, notes: list[str]
) -> Table:
    headers = grid.texts(grid.codes[row])
    measures, cores = map(list, zip(*map(_split, headers), strict=True))
    if options.date_format or sum(map(bool, measures)) < 2:
        measures, cores = [""] * len(headers), headers
    dates = parse_any_dates(as_texts(cores), options.date_format, notes)
    columns: Indices = np.flatnonzero(~np.isnan(dates))
    for column in map(int, np.flatnonzero(np.isnan(dates))):
        text = headers[column]
        is_label = Word.TOTAL in words_in(text) or re.fullmatch(r"\D*|(fy ?)?\d{4}", fold(text))
        if not len(columns) or (columns[0] < column < columns[-1] and not is_label):
            raise ValueError(f"{grid.quote(row, column)} is not a date; see --date-format")

    below = grid.texts(grid.codes[row + 1])
    spanned = np.arange(columns[0], len(headers))
    if len(grid.codes) > row + 2 and all(map(_names_measure, (below[c] for c in columns))):
        # A second header says what each column under a date holds.
        for column in spanned[1:]:
            dates[column] = dates[column] if headers[column] else dates[column - 1]
        columns, measures, row = np.flatnonzero(~np.isnan(dates)), below, row + 1
        headers = [f"{a} {b}".strip() for a, b in zip(headers, below, strict=True)]
    elif row and not any(measures) and len({*dates[columns]}) <= len(columns) / 2:
        measures = _fill_right(grid.texts(grid.codes[row - 1]))
    columns = _one_measure(columns, measures, options, roles)
    columns = _without_quarters(columns, cores, roles)
    body = grid.rows(slice(row + 1, None))
    return _table(body, headers, dates[columns], True, None, columns, roles)


def numbered_across(
    grid: Grid, row: int, sheet: str, options: ReadOptions, roles: Roles, notes: list[str]
) -> Table | None:
    """The table under this row, if the row has periods such as 'Jan', 'W0' or '2023-P01'."""
    headers, body = grid.texts(grid.codes[row]), grid.rows(slice(row + 1, None))
    measures, cores = map(list, zip(*map(_split, headers), strict=True))
    if sum(map(looks_like_date, cores)) >= 3 and sum(map(bool, measures)) >= 3:
        return dates_across(grid, row, options, roles, notes)
    year_column = _year_column(body, headers)
    labels = [period_label(core) for core in cores]
    if sum(map(bool, labels)) < 3 and (year_column is not None or _counts_periods(cores)):
        labels = [
            period_label(f"M{h}" if len(cores) < 20 else f"W{h}") if h.isdecimal() else None
            for h in cores
        ]
    units = Counter(label.unit for label in labels if label)
    if not units:
        return None
    unit, periods = units.most_common(1)[0]
    below = period_label(_split(body.text(0, next(c for c, x in enumerate(labels) if x)))[1])
    is_over_months = unit is Word.YEAR and below is not None and below.unit is not Word.YEAR
    if periods < max(3, min(_PLENTY, np.count_nonzero(grid.codes[row]) / 2)) or is_over_months:
        return None
    columns: Indices = np.flatnonzero(
        [label is not None and label.unit is unit for label in labels]
    )
    columns = _one_measure(columns, measures, options, roles)

    years: Floats = np.full(len(columns), year_in(sheet) or np.nan)
    if year_column is not None:
        found = np.array(
            [year_in(text) or np.nan for text in body.texts(body.codes[:, year_column])]
        )
        body, years = body.rows(~np.isnan(found)), found[~np.isnan(found), None] + 0 * columns
        roles.give(year_column, Role.DATE, "it gives each row its year")
    elif row and unit is not Word.YEAR:
        above = _fill_right([t if year_in(t) else "" for t in grid.texts(grid.codes[row - 1])])
        if all(above[column] for column in columns):
            years = np.array([year_in(above[column]) for column in columns], float)
    dates, dated = place_in_time([label for c in columns if (label := labels[c])], years)
    if not dated:
        notes.append("There are no dates: the columns were taken as consecutive periods.")
    return _table(body, headers, dates, dated, year_column, columns, roles)


def _counts_periods(headers: list[str]) -> bool:
    """Whether a column of items is followed by headers that count 1, 2, 3 and so on."""
    numbers = [int(header) for header in headers if header.isdecimal()]
    has_items = any(Word.ITEM in words_in(header) for header in headers)
    return has_items and len(numbers) >= _PLENTY and numbers == [*range(1, len(numbers) + 1)]


def _table(
    body: Grid,
    headers: list[str],
    dates: Floats,
    dated: bool,
    year_column: int | None,
    columns: Indices,
    roles: Roles,
) -> Table:
    for column in columns.tolist():
        roles.give(column, Role.QUANTITY, "its header is a period")
    return Table(body, headers, dates, dated, year_column, columns)


@functools.lru_cache(maxsize=4096)
def _split(header: str) -> tuple[str, str]:
    """The measure and the period of a header such as 'Qty Jan 2023'; without one, the whole."""
    if len(header) > 60 or is_number(header) or looks_like_date(header) or period_label(header):
        return "", header
    for gap in _SEPARATOR.finditer(header):
        before, after = header[: gap.start()], header[gap.end() :].rstrip(")")
        for measure, core in ((before, after), (after, before)):
            is_measure = (
                measure and not any(map(str.isdigit, measure)) and not period_label(measure)
            )
            if is_measure and (looks_like_date(core) or period_label(core)):
                return measure, core
    return "", header


def _names_measure(text: str) -> bool:
    return is_generic(text) and not says_only(text, Word.TIME, Word.DAY, Word.WEEK, Word.MONTH)


def _fill_right(texts: list[str]) -> list[str]:
    for index in range(1, len(texts)):
        texts[index] = texts[index] or texts[index - 1]
    return texts


def _one_measure(
    columns: Indices, measures: Sequence[str], options: ReadOptions, roles: Roles
) -> Indices:
    """Of columns such as 'Qty Jan' and 'Value Jan', those that hold demand."""
    found = [*dict.fromkeys(measures[column] for column in columns)]
    if wanted := several(options.quantity_column):
        best = [m for m in found if m.casefold() in map(str.casefold, wanted)]
        if not best and len(found) > 1:
            raise ValueError(f"--quantity-column must be one of {listing(found, 12)}")
    else:
        ranks = {m: Claim.AGAINST if says_only(m, Word.TOTAL) else claim(m)[0] for m in found}
        best = [measure for measure in found if ranks[measure] == min(ranks.values())]
    if len(best) > 1:
        flags = ", or ".join(flag("quantity-column", measure) for measure in best[:8])
        raise ValueError(f"the periods have several measures that could be demand. Give {flags}")
    is_kept = np.array([measures[column] in (best or found) for column in columns], bool)
    for column in columns[~is_kept].tolist():
        roles.give(column, Role.UNUSED, f"{measures[column]!r} is another measure")
    return np.compress(is_kept, columns)


def _without_quarters(columns: Indices, cores: Sequence[str], roles: Roles) -> Indices:
    """Quarters among months are their subtotals."""
    is_quarter = np.array([bool(re.search(r"(?i)(?<![a-z])q ?[1-4]", cores[c])) for c in columns])
    if is_quarter.mean() > 0.5:
        return columns
    for column in columns[is_quarter].tolist():
        roles.give(column, Role.UNUSED, "the total of a quarter")
    return np.compress(~is_quarter, columns)


def _year_column(body: Grid, headers: list[str]) -> int | None:
    for column, header in enumerate(headers[:10]):
        if period_label(header) or header.isdecimal():
            break
        texts = body.texts(body.codes[:200, column])
        years = [year_in(text) for text in texts if len(text) <= 9]
        if sum(map(bool, years)) >= 0.6 * len(texts) > 0 and (
            Word.YEAR in words_in(header)
            or (not words_in(header) and len({*years}) <= len(texts) / 2)
        ):
            return column
    return None
