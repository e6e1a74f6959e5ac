"""A sheet of cells, stored as indices into its distinct values so that each is parsed once."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from safestock.planning._arrays import Indices, Mask

Cell: TypeAlias = str | float  # a float was typed as a number by a workbook or a DataFrame

MAX_CELLS = 50_000_000  # bounds memory: as floats they take 400 MB
BLANK = 0
_INVISIBLE = "\0 \t\r\n\xa0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff\x1a"


@dataclass(frozen=True)
class Grid:
    """The rows and columns of a sheet that are not empty."""

    codes: Indices  # rows x columns, into `values`; BLANK is the empty cell
    values: NDArray[np.object_]
    row_numbers: Indices  # as the user's spreadsheet shows them, from 1
    column_numbers: Indices
    separator: str = ""  # of a text file

    def text(self, row: int, column: int) -> str:
        return as_text(self.values[self.codes[row, column]])

    def texts(self, codes: Indices) -> list[str]:
        return [as_text(value) for value in self.values[codes]]

    def letter(self, column: int) -> str:
        return column_letter(int(self.column_numbers[column]))

    def place(self, row: int, column: int) -> str:
        return f"row {self.row_numbers[row]}, column {self.letter(column)}"

    def quote(self, row: int, column: int) -> str:
        """The place and content of a cell, for the start of a message."""
        return f"{self.place(row, column)}: {shorten(self.text(row, column))}"

    def rows(self, which: Indices | Mask | slice) -> "Grid":
        return replace(self, codes=self.codes[which], row_numbers=self.row_numbers[which])

    def distinct(self, codes: Indices) -> tuple[list[Cell], Indices]:
        """The distinct cells among `codes`, and the position of each code among them."""
        positions, found = pd.factorize(codes.ravel())
        return self.values[found].tolist(), positions.reshape(codes.shape)


def as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return f"{cell:.0f}" if cell.is_integer() else repr(cell)


def shorten(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listing(names: Sequence[str], most: int = 6) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(shorten, names[:most])) + more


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
    grid = _compact(codes, code_of)
    return grid, lengths[grid.row_numbers - 1]


def grid_from_columns(texts: pd.DataFrame) -> Grid:
    """Pack columns of text."""
    codes, values = np.empty(texts.shape, np.int32), [""]
    for index, column in enumerate(texts):
        positions, found = _factorize(texts[column].to_numpy())
        codes[:, index] = positions + len(values)
        values += found.tolist()
    return _compact(codes, values)


def grid_from_frame(frame: pd.DataFrame) -> Grid:
    """The cells of a DataFrame under its column names, as if it had been saved."""
    while frame.columns.nlevels > 1 and frame.shape[1] > 1 == len(frame.columns.unique(0)):
        frame = frame.droplevel(0, axis=1)  # pivot_table puts the values' name over every item
    if not pd.api.types.is_integer_dtype(frame.index) or frame.index.name is not None:
        frame = frame.reset_index(allow_duplicates=True)
    check_size(*frame.shape)
    values: list[Cell] = ["", *map(_label, frame.columns)]
    codes = np.empty((len(frame) + 1, frame.shape[1]), np.int32)
    codes[0] = np.arange(1, len(values))
    numeric = np.array([kind.kind in "iuf" for kind in frame.dtypes], bool)
    for columns in [np.flatnonzero(numeric), *np.flatnonzero(~numeric)[:, None]]:
        block = frame.iloc[:, columns]
        if numeric[columns].all():
            positions, found = pd.factorize(block.to_numpy(float, na_value=np.nan).ravel())
            cells = found.tolist()
        else:
            positions, labels = pd.factorize(block.iloc[:, 0])
            cells = [typed_cell(value) for value in labels]
        shifted = np.where(positions < 0, BLANK, positions + len(values))
        codes[1:, columns] = shifted.reshape(block.shape)
        values += cells
    return _compact(codes, values)


def typed_cell(value: object) -> Cell:
    """A workbook's or DataFrame's value as a cell: dates become ISO text."""
    if isinstance(value, str | float):
        return value
    if isinstance(value, pd.Period):
        return str(value.start_time)
    if isinstance(value, int | np.number) and not isinstance(value, bool):
        return float(value)
    return str(value)


def _factorize(texts: NDArray[np.object_]) -> tuple[Indices, NDArray[np.object_]]:
    """Time stamps in order need no hashing, as equal ones are neighbours."""
    body = texts[100:-100]  # without titles and totals
    if len(set(body[:1000])) > 500 and np.all(body[:-1] <= body[1:]):
        starts = np.append(True, texts[1:] != texts[:-1])
        return np.cumsum(starts) - 1, texts[starts]
    return pd.factorize(texts)


def _label(name: object) -> str:
    return " / ".join(map(str, name)) if isinstance(name, tuple) else as_text(typed_cell(name))


def _compact(codes: Indices, cells: Iterable[Cell]) -> Grid:
    values = np.array([c.strip(_INVISIBLE) if isinstance(c, str) else c for c in cells], object)
    blank = (values == "")[codes]
    codes *= ~blank
    rows, columns = np.flatnonzero(~blank.all(axis=1)), np.flatnonzero(~blank.all(axis=0))
    if codes.shape != (len(rows), len(columns)):
        codes = codes[np.ix_(rows, columns)]
    return Grid(codes, values, rows + 1, columns + 1)
