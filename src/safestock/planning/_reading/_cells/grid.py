"""A sheet of cells, stored as indices into its distinct values so that each is parsed once."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from safestock.planning._arrays import Indices, Mask

Cell: TypeAlias = str | float  # a float was typed as a number by a workbook or a DataFrame

MAX_CELLS = 50_000_000  # bounds memory: as floats they take 400 MB
BLANK = 0
EXACT_INTEGERS = 2**53  # a float would round a longer code, and merge it with its neighbours
INVISIBLE = "\0 \t\r\n\xa0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff\x1a"


@dataclass(frozen=True)
class Values:
    """Cells by their codes. A large file's stay in Arrow, as most are never looked at."""

    objects: NDArray[np.object_]
    bulk: pa.Array | None = None  # text, with the lowest codes

    def __len__(self) -> int:
        return self._first_object + len(self.objects)

    @property
    def _first_object(self) -> int:
        return 0 if self.bulk is None else len(self.bulk)

    def take(self, codes: Indices) -> list[Cell]:
        if self.bulk is None:
            return list(self.objects[codes])
        in_bulk, cells = codes < len(self.bulk), np.empty(len(codes), object)
        cells[in_bulk] = self.bulk.take(codes[in_bulk]).to_pylist()
        cells[~in_bulk] = self.objects[codes[~in_bulk] - len(self.bulk)]
        return list(cells)

    def take_texts(self, codes: Indices) -> pa.Array:
        if codes.max(initial=0) < self._first_object and self.bulk is not None:
            return self.bulk.take(codes)
        return pa.array(map(as_text, self.take(codes)), pa.string())

    def extended(self, cells: Sequence[Cell]) -> "Values":
        return replace(self, objects=np.append(self.objects, np.array(cells, object)))


@dataclass(frozen=True)
class Grid:
    """The rows and columns of a sheet that are not empty."""

    codes: Indices  # rows x columns, into `values`; BLANK is the empty cell
    values: Values
    row_numbers: Indices  # as the user's spreadsheet shows them, from 1
    column_numbers: Indices
    separator: str = ""  # of a text file

    def text(self, row: int, column: int) -> str:
        return self.texts(self.codes[row, [column]])[0]

    def texts(self, codes: Indices) -> list[str]:
        return [as_text(value) for value in self.values.take(codes)]

    def letter(self, column: int) -> str:
        return column_letter(int(self.column_numbers[column]))

    def place(self, row: int, column: int) -> str:
        return f"row {self.row_numbers[row]}, column {self.letter(column)}"

    def quote(self, row: int, column: int) -> str:
        """The place and content of a cell, for the start of a message."""
        return f"{self.place(row, column)}: {shorten(self.text(row, column))}"

    def rows(self, which: Indices | Mask | slice) -> "Grid":
        return replace(self, codes=self.codes[which], row_numbers=self.row_numbers[which])

    def with_column(self, column: int, codes: Indices) -> "Grid":
        changed = self.codes.copy()
        changed[:, column] = codes
        return replace(self, codes=changed)

    def distinct(self, codes: Indices) -> tuple[list[Cell], Indices]:
        """The distinct cells among `codes`, and the position of each code among them."""
        positions, found = pd.factorize(codes.ravel())
        return self.values.take(found), positions.reshape(codes.shape)


def as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return f"{cell:.0f}" if cell.is_integer() else repr(cell)


def shorten(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listing(names: Sequence[str], most: int = 6) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(shorten, names[:most])) + more


def bare_listing(things: Iterable[object], most: int = 6) -> str:
    """A listing of numbers or dates, which need no quotation marks."""
    return listing([str(thing) for thing in things], most).replace("'", "")


def column_letter(number: int) -> str:
    letters = ""
    while number:
        number, digit = divmod(number - 1, 26)
        letters = chr(ord("A") + digit) + letters
    return letters


def check_size(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise ValueError(
            f"{rows:,} rows by {columns:,} columns is more than the limit of {MAX_CELLS:,} cells; "
            "delete stray cells far from the table, or split it by item"
        )


def grid_from_rows(rows: Iterable[Sequence[Cell]]) -> tuple[Grid, Indices]:
    """Pack rows of any lengths; also return how many cells each kept row had."""
    code_of: dict[Cell, int] = defaultdict(itertools.count().__next__)
    code_of[""]  # takes the code BLANK
    cells, counts = [np.empty(0, np.int32)], [np.empty(0, np.int32)]
    height = width = 0
    remaining = iter(rows)
    # Small batches die before the garbage collector starts to walk them.
    while batch := list(itertools.islice(remaining, 256)):
        counts.append(np.fromiter(map(len, batch), np.int32))
        height, width = height + len(batch), max(width, int(counts[-1].max()))
        check_size(height, width)
        flat = itertools.chain.from_iterable(batch)
        cells.append(np.fromiter(map(code_of.__getitem__, flat), np.int32))
    lengths = np.concatenate(counts)
    codes = np.zeros((height, width), np.int32)
    codes[np.arange(width) < lengths[:, None]] = np.concatenate(cells)
    grid = grid_from_codes(codes, code_of)
    return grid, lengths[grid.row_numbers - 1]


def grid_from_codes(codes: Indices, cells: Iterable[Cell]) -> Grid:
    values = np.array([c.strip(INVISIBLE) if isinstance(c, str) else c for c in cells], object)
    codes *= (values != "")[codes]
    return compact(codes, Values(values))


def compact(codes: Indices, values: Values) -> Grid:
    """The grid without its empty rows and columns."""
    rows, columns = np.flatnonzero(codes.any(axis=1)), np.flatnonzero(codes.any(axis=0))
    if codes.shape != (len(rows), len(columns)):
        codes = codes[np.ix_(rows, columns)]
    return Grid(codes, values, rows + 1, columns + 1)


def typed_cell(value: object) -> Cell:
    """A workbook's or DataFrame's value as a cell: dates become ISO text."""
    if isinstance(value, str | float):
        return value
    if isinstance(value, pd.Period):
        return str(value.start_time)
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return float(value) if abs(int(value)) <= EXACT_INTEGERS else str(value)
    if isinstance(value, Decimal) and value.is_finite() and value == value.to_integral_value():
        return typed_cell(int(value))
    if isinstance(value, Decimal | np.floating):
        return float(value)
    return str(value)
