"""Tables that are already in memory: those of pandas, Polars and Arrow."""

import os
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from safestock.planning._arrays import Indices
from safestock.planning._reading._cells.dates import looks_like_date
from safestock.planning._reading._cells.grid import (
    BLANK,
    EXACT_INTEGERS,
    Cell,
    Grid,
    as_text,
    check_size,
    grid_from_codes,
    typed_cell,
)


class ArrowTable(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | ArrowTable


def as_frame(table: Any, argument: str = "history") -> pd.DataFrame:
    if isinstance(table, pd.Series):
        return table.to_frame("demand" if table.name is None else table.name)
    if isinstance(table, pd.DataFrame):
        return table
    if hasattr(table, "__arrow_c_stream__"):
        table = pa.table(table)
        # As floats, which they would be beside a null, long codes lose digits.
        return pd.DataFrame(table.to_pandas(integer_object_nulls=True, use_threads=False))
    if hasattr(table, "to_pandas"):
        return as_frame(table.to_pandas(), argument)
    mend = "; collect() it first" if hasattr(table, "collect") else ""
    raise TypeError(f"{argument} must be a path or a DataFrame, not {type(table).__name__}{mend}")


def grid_from_frame(frame: pd.DataFrame) -> Grid:
    """The cells of a DataFrame under its column names, as if it had been saved."""
    while frame.columns.nlevels > 1 and frame.shape[1] > 1 == len(frame.columns.unique(0)):
        frame = frame.droplevel(0, axis=1)  # pivot_table puts the values' name over every item
    check_size(*frame.shape)
    levels = frame.iloc[:, :0].reset_index(allow_duplicates=True)
    parts = [levels, frame] if _index_has_meaning(frame) else [frame]
    values: list[Cell] = ["", *(_label(name) for part in parts for name in part.columns)]
    header = np.arange(1, len(values), dtype=np.int32)
    body = np.hstack([_encode(part, values) for part in parts])
    return grid_from_codes(np.vstack([header, body]), values)


def _index_has_meaning(frame: pd.DataFrame) -> bool:
    """Whole numbers without a name only count the rows, unless the periods run across."""
    if not pd.api.types.is_integer_dtype(frame.index) or frame.index.name is not None:
        return True
    all_numbers = all(kind.kind in "iuf" for kind in frame.dtypes)
    headers = frame.columns
    if all_numbers and headers.inferred_type == "string":
        return all(map(looks_like_date, headers[:100]))
    return all_numbers and headers.inferred_type in ("datetime64", "datetime", "date", "period")


def _encode(frame: pd.DataFrame, values: list[Cell]) -> Indices:
    """The codes of the frame's cells, which are added to `values`."""
    codes = np.empty(frame.shape, np.int32)
    numeric = np.array([kind.kind in "iuf" for kind in frame.dtypes], bool)
    numbers = frame.iloc[:, numeric].to_numpy(float, na_value=np.nan)
    exact = ~(np.abs(numbers) >= EXACT_INTEGERS).any(axis=0)
    numeric[numeric] = exact
    positions, found = pd.factorize((numbers if exact.all() else numbers[:, exact]).ravel())
    shifted = np.where(positions < 0, BLANK, positions + len(values))
    codes[:, numeric] = shifted.reshape(len(frame), int(numeric.sum()))
    values += found.tolist()
    for column in map(int, np.flatnonzero(~numeric)):
        cells = frame.iloc[:, column]
        try:
            positions, labels = pd.factorize(cells)
        except (TypeError, pa.ArrowNotImplementedError):
            positions, labels = pd.factorize(cells.astype(object).map(_hashable))
        codes[:, column] = np.where(positions < 0, BLANK, positions + len(values))
        values += [typed_cell(_hashable(value)) for value in labels]
    return codes


def _hashable(value: object) -> object:
    if isinstance(value, list | tuple | np.ndarray):
        return "[" + ", ".join(as_text(typed_cell(each)) for each in value) + "]"
    return str(value) if isinstance(value, dict | set) else value


def _label(name: object) -> str:
    return " / ".join(map(str, name)) if isinstance(name, tuple) else as_text(typed_cell(name))
