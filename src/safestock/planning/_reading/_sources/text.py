"""Delimited text: its separator, and whether it was cut short."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from safestock.planning._arrays import Indices
from safestock.planning._reading._cells.grid import Grid, column_letter, grid_from_rows
from safestock.planning._reading._sources.encoding import as_utf8
from safestock.planning._reading._sources.tall import read_tall

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1e]")
_SEPARATORS = "\t;|,"  # a tie goes to the one least likely to stand inside a cell
_SAMPLE = 1 << 20  # bytes by which the format is judged; bounds the time on a large file
_LARGE = 1 << 22  # bytes from which the quick reader is tried; below, the careful one will do


def read_text(data: bytes, encoding: str | None, notes: list[str]) -> Grid:
    data = as_utf8(data, encoding, notes)
    sample, finished = data[:_SAMPLE].decode(errors="ignore"), data.endswith((b"\n", b"\r"))
    has_nulls = b"\0" in data
    # A stray control character in a description is no reason to refuse a file.
    if len(_CONTROL.findall(sample)) > len(sample) / 50 or (has_nulls and b"\0" * 64 in data):
        raise ValueError("the file is binary, not a table; save it as CSV or xlsx")
    if re.match(r"\s*(<[?!a-zA-Z][^,;\t]*>\s*<|[\[{]\s*[\[{\"]|%PDF)", sample):
        raise ValueError("the file is HTML, XML, JSON or PDF, not a table; save it as CSV or xlsx")

    declared = re.match(r'"?sep=(.)"?\s*?[\r\n]', sample, re.IGNORECASE)
    separator = declared[1] if declared else _detect_separator(sample)
    grid = None
    if len(data) > _LARGE and not (has_nulls or declared or f'{separator} "' in sample):
        width = int(_widths(sample[: _SAMPLE // 10], separator).max(initial=0))
        grid = read_tall(data, separator, width)
        lengths = _widths(data[-_SAMPLE // 10 :].decode(errors="ignore"), separator)
    if grid is None:
        lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
        grid, lengths = grid_from_rows(_rows(lines, separator, skip_first=bool(declared)))
    _check_last_row(grid, lengths, finished)
    return replace(grid, separator=separator)


def _detect_separator(sample: str) -> str:
    def agreement(separator: str) -> int:
        reader = csv.reader(io.StringIO(sample, newline=""), delimiter=separator)
        try:
            widths = Counter(len(row) for row in itertools.islice(reader, 200) if len(row) > 1)
        except csv.Error:
            return 0
        # Rows may leave out their last, blank cells, so any split row counts for something.
        return widths.total() + max(widths.values(), default=0)

    return max(_SEPARATORS, key=agreement)


def _widths(text: str, separator: str) -> Indices:
    """The number of cells in each line that has any."""
    rows = (next(csv.reader([line[:100_000]], delimiter=separator)) for line in text.splitlines())
    return np.array([len(row) for row in rows if any(row)], int)


def _rows(lines: Iterator[str], separator: str, skip_first: bool) -> Iterator[list[str]]:
    # A quote that is never closed swallows this last line, which gives it away.
    end = "\x1e"
    source = itertools.chain(lines, ["\n", end])
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        row = next(reader)
        if skip_first:
            row = []
        for following in reader:
            yield row
            row = following
            number += 1
    except csv.Error:
        raise ValueError(
            f"row {number + 1}: a quotation mark is never closed, or a cell has more than "
            f"{csv.field_size_limit():,} characters"
        ) from None
    if row != [end]:
        raise ValueError(
            f"row {number}, column {column_letter(len(row))}: a quotation mark is never closed; "
            "the file may have been cut short"
        )


def _check_last_row(grid: Grid, lengths: Indices, finished: bool) -> None:
    """Refuse a last row that is short where those above it are full, unless it is a footer."""
    above = lengths[-21:-1]
    if not len(above) or lengths[-1] >= above[-1] or np.any(above[len(above) // 2 :] != above[-1]):
        return
    if grid.row_numbers[-1] > grid.row_numbers[-2] + 1:
        return
    first, first_above = grid.text(-1, 0), grid.text(-2, 0)
    if first_above[:1].isdigit():
        is_data = first[:1].isdigit() and not re.search(r"\s[^\W\d]{3}", first)
    else:
        is_data = not finished and (lengths[-1] > 1 or " " not in first)
    if is_data:
        raise ValueError(
            f"row {grid.row_numbers[-1]}, column {column_letter(int(lengths[-1]))}: the last row "
            f"stops after {lengths[-1]} of {above[-1]} cells; the file seems to be cut short"
        )
