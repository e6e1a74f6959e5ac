"""A small table of named settings, one row for each item."""

import math
import os
import re
from collections.abc import Collection, Set
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from safestock.planning._reading._cells.grid import Cell, Grid, listing
from safestock.planning._reading._cells.names import item_name
from safestock.planning._reading._cells.numbers import (
    choose_decimal,
    is_missing,
    is_number,
    parse_number,
)
from safestock.planning._reading._cells.vocabulary import Word
from safestock.planning._reading._cells.words import says_only, words_in
from safestock.planning._reading._description.dating import check_overflow
from safestock.planning._reading._sources.files import read_sheets
from safestock.planning._reading._sources.frames import Source, as_frame, grid_from_frame

_TOP = 50  # rows in which the header is looked for
_LIST = "lead_time"  # the field in which a comma may separate observations
_NAME = "location"  # the field that is never a number
_SHARES = ("fill_rate", "in_stock", "holding_cost")  # the fields that may be percentages
_ONE_COMMA = re.compile(r"\d+,\d+ ?[^\W\d_]*")


@dataclass(frozen=True)
class Records:
    rows: list[tuple[int, str, dict[str, Cell]]]  # row number, item, and its cells by field
    used: set[str]  # fields that have a column
    unused: list[str]  # headers that are not fields


def read_records(source: Source, fields: Collection[str], items: Collection[str] = ()) -> Records:
    """Cells that are numbers come as floats; others, such as lists and locations, stay text.

    `items` are the names that the table is expected to have.
    """
    if isinstance(source, str | os.PathLike):
        grids = [grid for _, grid in read_sheets(Path(source), (), None, [])]
    else:
        grids = [grid_from_frame(as_frame(source, "items"))]
    tables = [table for grid in grids if (table := _find_header(grid, fields))]
    if not tables:
        top = [text for text in grids[0].texts(grids[0].codes[:1].ravel()) if text]
        found = f"no column has a known name among {listing(top)}" if top else "it has no columns"
        raise ValueError(
            f"{found}. Beside an item column, orders need on_hand; the names are "
            + ", ".join(fields)
        )

    def fit(table: tuple[Grid, list[str]]) -> tuple[bool, int]:
        # A history on another sheet may have some of the fields too, but it has dates.
        is_dated = any(says_only(header, Word.TIME, Word.WEEK, Word.MONTH) for header in table[1])
        return not is_dated, len({*table[1]} & {*fields} - {_NAME})

    return _records(*max(tables, key=fit), fields, {item.casefold() for item in items})


def _find_header(grid: Grid, fields: Collection[str]) -> tuple[Grid, list[str]] | None:
    """The rows under the header, and the header with the fields in their own spelling."""
    spelled = {field.replace("_", ""): field for field in fields}
    for top, codes in enumerate(grid.codes[:_TOP]):
        headers = [spelled.get(re.sub(r"[\W_]", "", t.casefold()), t) for t in grid.texts(codes)]
        if any(header in fields for header in headers):
            return grid.rows(slice(top + 1, None)), headers
    return None


def _records(body: Grid, headers: list[str], fields: Collection[str], items: Set[str]) -> Records:
    def matches(column: int) -> int:
        cells = body.distinct(body.codes[:, column])[0]
        found = sum(item_name(cell).casefold() in items for cell in cells)
        return found if column in candidates or not all(map(is_number, cells)) else 0

    used = {header: column for column, header in enumerate(headers) if header in fields}
    others = [column for column, header in enumerate(headers) if header not in fields]
    if not others:
        raise ValueError("it needs a column of item names")
    _check_columns(body, headers, used)
    named = [c for c in others if Word.ITEM in words_in(headers[c])]
    plain = [c for c in named if says_only(headers[c], Word.ITEM, Word.CODE, Word.NAME)]
    candidates = plain or named or others[:1]
    label = candidates[0]
    if not matches(label):  # the history may know the items by their descriptions
        label = max([*candidates, *others], key=matches)
    if len(body.codes) > 1 and _is_total(body, label):
        body = body.rows(slice(-1))
    decimal = _decimal(
        body, [column for name, column in used.items() if name not in (_LIST, _NAME)]
    )

    def value(name: str, cell: Cell) -> Cell:
        if name == _NAME:
            return item_name(cell)
        if not isinstance(cell, str):
            return cell
        if name == _LIST:
            is_decimal = decimal == "," and _ONE_COMMA.fullmatch(cell)
            return cell.replace(",", ".") if is_decimal else cell
        if name in _SHARES and cell.endswith("%"):
            number = parse_number(cell.removesuffix("%").strip(), decimal)
            return number / 100 if 0 < number < 100 else cell
        number = parse_number(cell, decimal)
        return cell if math.isnan(number) else number

    rows = []
    for number, codes in zip(body.row_numbers.tolist(), body.codes, strict=True):
        row = body.values.take(codes)
        cells = {name: value(name, row[c]) for name, c in used.items() if not is_missing(row[c])}
        rows.append((number, item_name(row[label]), cells))
    return Records(rows, set(used), [headers[c] for c in others if c != label and headers[c]])


def _check_columns(body: Grid, headers: list[str], used: dict[str, int]) -> None:
    for column, header in enumerate(headers):
        if header in used and not np.array_equal(*body.codes[:, [column, used[header]]].T):
            raise ValueError(
                f"columns {body.letter(column)} and {body.letter(used[header])} are both called "
                f"{header}; keep one"
            )
    check_overflow(body, headers)


def _is_total(body: Grid, label: int) -> bool:
    """Whether the last row sums up the others: it is called a total, or nothing."""
    name, first = body.text(-1, label), body.text(-1, 0)
    return not name or says_only(name, Word.TOTAL) or says_only(first, Word.TOTAL)


def _decimal(body: Grid, columns: list[int]) -> str:
    texts = [text.removesuffix("%").strip() for text in body.texts(body.codes[:, columns].ravel())]
    if body.separator == ";" and not any("." in text for text in texts):
        return ","
    return choose_decimal(texts, body, [])
