"""Find the table in a sheet, and describe it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from safestock.planning._arrays import Floats
from safestock.planning._reading._cells.grid import Grid, as_text, listing
from safestock.planning._reading._cells.numbers import is_number
from safestock.planning._reading._cells.vocabulary import TIME_WORDS, Word
from safestock.planning._reading._cells.words import says_only, words_in
from safestock.planning._reading._description import dating, header_row
from safestock.planning._reading._description.across import describe_across, has_items_across
from safestock.planning._reading._description.down import describe_down
from safestock.planning._reading._description.evidence import combined, count
from safestock.planning._reading._description.kinds import apply_where, sort_rows
from safestock.planning._reading._description.lines import describe_lines
from safestock.planning._reading._description.model import (
    Description,
    NoHistoryError,
    Role,
    Roles,
    Table,
)
from safestock.planning._reading._description.periods import period_label, place_in_time, year_in
from safestock.planning._reading._description.strays import check_years
from safestock.planning._reading._options import ReadOptions

_TOP = 20  # rows in which a header without dates is looked for; more take longer
_YEAR_ENDS = (12, 52, 53)
_CONSECUTIVE = "There are no dates: the rows were taken as consecutive periods."


def describe(grid: Grid, sheet: str, options: ReadOptions, notes: list[str]) -> Description:
    if len(grid.codes) < 2:
        raise NoHistoryError("there is only one row; a history needs a header and rows of demand")
    if options.date_column == "none" and "none" not in map(str.casefold, grid.texts(grid.codes[0])):
        return describe_undated(grid, options, notes)
    roles = Roles()
    return _describe(_find_table(grid, sheet, options, roles, notes), roles, options, notes)


def describe_undated(grid: Grid, options: ReadOptions, notes: list[str]) -> Description:
    """A header over rows that are consecutive periods."""
    notes.append(_CONSECUTIVE)
    body = grid.rows(slice(1, None))
    table = Table(body, grid.texts(grid.codes[0]), np.arange(float(len(body.codes))), dated=False)
    return _describe(table, Roles(), options, notes)


def _describe(table: Table, roles: Roles, options: ReadOptions, notes: list[str]) -> Description:
    check_years(table, options)
    if table.period_columns is not None:
        return describe_down(table, roles, options, notes)
    table = apply_where(table, options, roles, notes)
    if not len(table.dates):
        raise ValueError("no row has a date and meets every --where")
    table, kinds = sort_rows(table, options, roles, notes)
    if has_items_across(table, roles, options):
        kinds.check()
        demand = table.rows(~(kinds.cancelled | kinds.returns))
        if across := describe_across(demand, Roles({**roles.found}), options):
            return across
    return describe_lines(table, kinds, roles, options, notes)


def _find_table(
    grid: Grid, sheet: str, options: ReadOptions, roles: Roles, notes: list[str]
) -> Table:
    def down(grid: Grid, column: int, evidence: str) -> Table:
        roles.give(column, Role.DATE, evidence)
        return dating.dates_down(grid, column, options, notes)

    if options.date_column is not None:
        column = dating.named_date_column(grid, options.date_column)
        if any(
            dating.are_dates(grid, grid.codes[:100, column], options, n).any()
            for n in (False, True)
        ):
            return down(grid, column, "--date-column")
        joined = _join_year_and_period(grid)
        if (
            joined
            and joined[0].letter(joined[1]) != grid.letter(column)
            and column not in joined[2]
        ):
            joined = None
        if joined:
            return down(*joined[:2], "--date-column, with the other parts of the date")
        table = _numbered_down(grid, sheet, roles, notes, column)
        return table or down(grid, column, "--date-column")
    # Dates that are spelled out are looked for everywhere before bare numbers are trusted.
    for numeric in (False, True):
        columns = dating.find_date_columns(grid, options, numeric)
        row = header_row.find_date_row(grid, options, numeric)
        if row is not None and columns and dating.is_title(grid, row, options, numeric):
            row = None
        # Where both are found, item codes look like dates: go by the corner between them.
        corners = [] if row is None else [grid.text(row, column) for column in columns]
        if row is not None and not any(says_only(text, *TIME_WORDS) for text in corners):
            return header_row.dates_across(grid, row, options, roles, notes)
        if columns and all(dating.describes_items(grid, c, options) for c in columns):
            table = _numbered_across(grid, sheet, options, roles, notes, rows=3)
            if table is not None:
                return table
        if columns:
            return down(grid, *dating.choose_date_column(grid, columns, options))
    if joined := _join_year_and_period(grid):
        return down(*joined[:2], "with the other parts of the date")
    if table := _numbered_down(grid, sheet, roles, notes, None, named_only=True):
        return table
    if table := _numbered_across(grid, sheet, options, roles, notes, rows=_TOP):
        return table
    if table := _numbered_down(grid, sheet, roles, notes, None):
        return table
    raise NoHistoryError(
        f"no column or row of dates was found (row {grid.row_numbers[1]} has "
        f"{listing(grid.texts(grid.codes[1]), 4)}); see --date-column and --date-format, or give "
        "--date-column none if each row is the next period"
    )


def _numbered_across(
    grid: Grid, sheet: str, options: ReadOptions, roles: Roles, notes: list[str], rows: int
) -> Table | None:
    for row in range(min(rows, len(grid.codes) - 1)):
        if table := header_row.numbered_across(grid, row, sheet, options, roles, notes):
            return table
    return None


def _join_year_and_period(grid: Grid) -> tuple[Grid, int, list[int]] | None:
    """The grid with the columns that share a date made one; that column; and those it took in."""
    for row, codes in enumerate(grid.codes[:_TOP]):
        headers = grid.texts(codes[:40])
        year, month, week, day, quarter = (
            next((c for c, header in enumerate(headers) if _names_part(header, word)), None)
            for word in (Word.YEAR, Word.MONTH, Word.WEEK, Word.DAY, Word.QUARTER)
        )
        links = {week: "-W", month: "-", quarter: "-Q"}
        part = next((column for column in links if column is not None), None)
        if year is None or part is None:
            continue
        table, parts, link = grid.rows(slice(row, None)), [part], links[part]
        days = [""] if day is None else table.texts(table.codes[1:4, day])
        if month is not None and day is not None and all(map(str.isdecimal, days)):
            parts, link = [month, day], "-"
        keys, inverse = np.unique(table.codes[1:, [year, *parts]], axis=0, return_inverse=True)
        labels = [link.join(filter(None, map(_bare, table.texts(key)))) for key in keys]
        codes = table.codes.copy()
        codes[1:, year] = len(table.values) + inverse.ravel()
        joined = replace(
            table,
            codes=np.delete(codes, parts, axis=1),
            values=table.values.extended(labels),
            column_numbers=np.delete(table.column_numbers, parts),
        )
        return joined, year - sum(part < year for part in parts), parts
    return None


def _names_part(header: str, word: Word) -> bool:
    return word in words_in(header) and says_only(header, word, Word.CODE, Word.NAME, Word.DOCUMENT)


def _bare(text: str) -> str:
    """The number of 'W07', 'Q1' or 'FY2023'."""
    return str(label.number) if (label := period_label(text)) else text


def _numbered_down(
    grid: Grid,
    sheet: str,
    roles: Roles,
    notes: list[str],
    given: int | None,
    named_only: bool = False,
) -> Table | None:
    """Periods labelled 'Week 1' or 'Jan' down a column, or counted under a header like 'period'."""
    for row in range(min(_TOP, len(grid.codes) - 3)):
        headers = grid.texts(grid.codes[row])
        for column in range(min(len(headers), 10)) if given is None else [given]:
            header, labels = headers[column], grid.texts(grid.codes[row + 1 : row + 4, column])
            words = words_in(header)
            is_named = says_only(header, *TIME_WORDS, Word.CODE) and words != {Word.CODE}
            is_named = is_named or (given is not None and not header.isdecimal())
            is_first = column == 0 and not named_only and not words & {Word.ITEM, Word.CODE}
            if row and given is None and period_label(header) and not is_named:
                continue  # the header is further up, and did not name periods
            if row and not (is_named or any(headers[1:2])):
                continue  # a group's name in a report, with no header over the numbers
            if named_only and Word.YEAR in words:
                continue  # it may go with months across
            if all(period_label(x) or (is_named and x.isdecimal()) for x in labels) and (
                is_named or is_first
            ):
                roles.give(column, Role.DATE, "it numbers the periods")
                return _numbered_rows(grid.rows(slice(row, None)), column, sheet, roles, notes)
    return None


def _years_beside(body: Grid, headers: list[str], periods: int) -> tuple[int, Floats] | None:
    """A column of years in each of which the periods start again, and each row's year."""
    for column, header in enumerate(headers):
        if column != periods and _names_part(header, Word.YEAR):
            cells, at = body.distinct(body.codes[:, column])
            years = np.array([year_in(as_text(cell)) or np.nan for cell in cells])
            pairs = count(combined(at, body.codes[:, periods]))
            if not np.isnan(years).any() and pairs > count(body.codes[:, periods]):
                return column, years[at]
    return None


def _numbered_rows(grid: Grid, column: int, sheet: str, roles: Roles, notes: list[str]) -> Table:
    headers, body = grid.texts(grid.codes[0]), grid.rows(slice(1, None))
    positions, codes = pd.factorize(body.codes[:, column])
    texts = body.texts(codes)
    labels = [period_label(text) for text in texts]
    own = [
        float(text) if text.isdecimal() else label.number if label else np.nan
        for text, label in zip(texts, labels, strict=True)
    ]
    numbers = np.array(own)[positions]
    if (unnumbered := np.isnan(numbers)).any():
        notes.append(f"Rows without a period were left out: {unnumbered.sum():,}.")
        body, positions, numbers = (
            body.rows(~unnumbered),
            positions[~unnumbered],
            numbers[~unnumbered],
        )
    if numbers.max() > 99_999 and np.diff(np.unique(numbers)).max(initial=0) > 1:
        raise ValueError(f"{body.quote(0, column)} is not a known date; see --date-format")

    found = [label for label in labels if label]
    is_month = all(label.is_named for label in found) and year_in(sheet)
    if len(found) == len(np.unique(positions)) and (is_month or all(x.year for x in found)):
        dates, dated = place_in_time(found, np.full(len(found), year_in(sheet) or np.nan))
        at = np.cumsum([label is not None for label in labels]) - 1
        order = dates if dated else np.unique(dates, return_inverse=True)[1].astype(float)
        return Table(body, headers, order[at[positions]], dated, column)

    if (years := _years_beside(body, headers, column)) is not None:
        roles.give(years[0], Role.DATE, "it gives the periods their year")
        numbers += (years[1] - years[1].min()) * (np.ptp(numbers) + 1)
        return Table(body, headers, numbers, dated=False, date_column=column)

    steps = np.diff(numbers)
    new_year = np.isin(numbers[:-1], _YEAR_ENDS) & (numbers[1:] == 1)
    runs_on = bool(np.all((steps == 1) | new_year))
    if runs_on and len({*numbers}) < len(numbers):  # or each item's weeks, one after another
        runs_on = all(map(is_number, filter(None, body.texts(np.delete(body.codes[0], column)))))
        runs_on &= not any(says_only(h, Word.ITEM, Word.LOCATION, Word.CODE) for h in headers)
    if runs_on:
        notes.append(_CONSECUTIVE)
        numbers = np.arange(float(len(numbers)))
    elif numbers.max() in _YEAR_ENDS and np.all(np.diff(pd.unique(numbers)) % numbers.max() == 1):
        numbers = (numbers - numbers[0]) % numbers.max()  # as from July to June
    return Table(body, headers, numbers, dated=False, date_column=column)
