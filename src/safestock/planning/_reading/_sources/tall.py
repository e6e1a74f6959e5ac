"""Many short rows of text, read by Arrow without making a Python string of each cell."""

import csv
import io
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from safestock.planning._arrays import Indices
from safestock.planning._reading._cells.grid import (
    BLANK,
    INVISIBLE,
    MAX_CELLS,
    Grid,
    Values,
    check_size,
    compact,
)

_MAX_WIDTH = 100  # Arrow works column by column, which gains nothing on wider tables
_BLOCK = 1 << 22  # bytes parsed at a time
_HEAD = 1 << 20  # bytes by which a column is judged to repeat itself
_EDGE = 100  # rows at either end that may be titles and totals
_MAX_SHORT_ROWS = 10_000  # titles and subtotals; they are parsed in Python


def read_tall(data: bytes, separator: str, width: int) -> Grid | None:
    """The grid of UTF-8 text, or None if it needs the careful reader."""
    is_quoted = b'"' in data
    if not 0 < width <= _MAX_WIDTH:
        return None
    # A row has at least a byte, so only a large file can have too many.
    if len(data) * width > MAX_CELLS and _count_lines(data) * width > MAX_CELLS:
        return None
    if is_quoted and data.count(b'"') % 2:
        return None  # Arrow would close the open quotation without a word
    short: dict[int, list[str]] = {}

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        if row.actual_columns > width or len(short) >= _MAX_SHORT_ROWS:
            return "error"
        if len(row.text) > csv.field_size_limit():
            return "error"
        cells = next(csv.reader(io.StringIO(row.text, newline=""), delimiter=separator))
        short[row.number - 1] = cells + [""] * (width - len(cells))
        return "skip"

    types = {str(column): pa.string() for column in range(width)}

    def read(text: bytes, on_odd_row: Callable[[arrow_csv.InvalidRow], str]) -> pa.Table:
        return arrow_csv.read_csv(
            pa.BufferReader(text),
            arrow_csv.ReadOptions(column_names=[*types], use_threads=False, block_size=_BLOCK),
            arrow_csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=is_quoted,
                ignore_empty_lines=False,
                invalid_row_handler=on_odd_row,
            ),
            arrow_csv.ConvertOptions(column_types=types, check_utf8=False),
        )

    try:
        # Text that repeats is numbered as it is parsed, and so never held in full.
        head = read(data[: data.rfind(b"\n", 0, _HEAD) + 1] or b"\n", lambda _: "skip")
        for name in [name for name in types if 2 * len(head[name].unique()) < len(head)]:
            types[name] = pa.dictionary(pa.int32(), pa.string())
        columns = read(data, set_aside).columns
    except pa.ArrowInvalid:
        return None
    return _pack(columns, short)


def _count_lines(data: bytes) -> int:
    ending = ord("\n" if b"\n" in data[:_BLOCK] else "\r")
    view = np.frombuffer(data, np.uint8)
    return sum(
        int(np.count_nonzero(view[at : at + _BLOCK] == ending))
        for at in range(0, len(view), _BLOCK)
    )


def _pack(columns: list[pa.ChunkedArray], short: dict[int, list[str]]) -> Grid:
    height = len(columns[0]) + len(short)
    check_size(height, len(columns))
    is_short = np.zeros(height, bool)
    is_short[[*short]] = True
    codes = np.empty((height, len(columns)), np.int32, order="F")
    texts = [pa.array([""], pa.string())]
    for index in range(len(columns)):
        extra = pa.array([cells[index] for cells in short.values()], columns[0].type)
        positions, distinct = _factorize(
            pa.chunked_array([*columns.pop(0).chunks, extra]), len(short)
        )
        distinct = pc.utf8_trim(distinct, INVISIBLE)
        code_of = np.arange(len(distinct), dtype=np.int32) + sum(map(len, texts))
        code_of[np.asarray(pc.binary_length(distinct)) == 0] = BLANK
        codes[~is_short if short else slice(None), index] = code_of[
            positions[: height - len(short)]
        ]
        codes[[*short], index] = code_of[positions[height - len(short) :]]
        texts.append(distinct)
        pa.default_memory_pool().release_unused()
    grid = compact(codes, Values(np.empty(0, object), pa.concat_arrays(texts)))
    del texts, distinct
    pa.default_memory_pool().release_unused()
    return grid


def _factorize(texts: pa.ChunkedArray, appended: int) -> tuple[Indices, pa.Array]:
    """Each text's position among the distinct ones."""
    if not pa.types.is_dictionary(texts.type):
        body = texts[_EDGE : -_EDGE - appended]
        is_varied = len(body) > 1000 and len(body[:1000].unique()) > 100
        # Time stamps in order need no hashing, as equal ones are neighbours.
        if is_varied and pc.all(pc.less_equal(body[:-1], body[1:])).as_py():
            starts = np.append(True, pc.not_equal(texts[1:], texts[:-1]).to_numpy())
            return np.cumsum(starts, dtype=np.int32) - 1, texts.filter(starts).combine_chunks()
        chunks = texts.dictionary_encode().chunks
    else:
        chunks = texts.unify_dictionaries().chunks
    return np.concatenate([np.asarray(chunk.indices) for chunk in chunks]), chunks[-1].dictionary
