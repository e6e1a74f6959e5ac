"""A small table of named settings, one row for each item."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from safestock.planning._reading import _words
from safestock.planning._reading._files import read_sheets
from safestock.planning._reading._grid import Cell, grid_from_frame
from safestock.planning._reading._history import Source
from safestock.planning._reading._names import item_name
from safestock.planning._reading._numbers import choose_decimal, is_missing, parse_number


@dataclass(frozen=True)
class Records:
    rows: list[tuple[int, str, dict[str, Cell]]]  # row number, item, and its cells by field
    used: set[str]  # fields that have a column
    unused: list[str]  # headers that are not fields


def read_records(source: Source, fields: Collection[str]) -> Records:
    """Cells that are numbers come as floats; others, such as lists, stay text."""
    if isinstance(source, pd.DataFrame):
        grid = grid_from_frame(source)
    else:
        _, grid = next(read_sheets(Path(source), None, None, []))
    spelled = {field.replace("_", ""): field for field in fields}
    for top, codes in enumerate(grid.codes[:50]):  # noqa: B007
        headers = [spelled.get(re.sub(r"[\W_]", "", t.casefold()), t) for t in grid.texts(codes)]
        if any(header in fields for header in headers):
            break
    else:
        raise ValueError(f"it needs an item column and some of {', '.join(fields)}")
    used = {header: column for column, header in enumerate(headers) if header in fields}
    others = [column for column, header in enumerate(headers) if header not in fields]
    if not others:
        raise ValueError("it needs a column of item names")
    label = next((c for c in others if _words.ITEM.found_in(headers[c])), others[0])

    body = grid.rows(slice(top + 1, None))
    # Where commas separate cells, a comma inside a lead time separates observations.
    lists = {"lead_time"} if grid.separator != ";" else set()
    numbers = [column for name, column in used.items() if name not in lists]
    decimal = choose_decimal(body.distinct(body.codes[:, numbers])[0], body, [])
    if grid.separator == ";" and not any(
        "." in text for text in body.texts(body.codes[:, numbers].ravel())
    ):
        decimal = ","

    def value(name: str, cell: Cell) -> Cell:
        if not isinstance(cell, str) or name in lists:
            return cell
        number = parse_number(cell.removesuffix("%").strip(), decimal)
        return cell if math.isnan(number) else number / 100 if cell.endswith("%") else number

    rows = []
    for number, row in zip(body.row_numbers.tolist(), body.values[body.codes], strict=True):
        cells = {name: value(name, row[c]) for name, c in used.items() if not is_missing(row[c])}
        rows.append((number, item_name(row[label]), cells))
    return Records(rows, set(used), [headers[c] for c in others if c != label and headers[c]])
