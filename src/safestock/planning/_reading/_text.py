"""Delimited text: its encoding, its separator, and whether it was cut short."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from safestock.planning._arrays import Indices
from safestock.planning._reading._grid import (
    MAX_CELLS,
    Grid,
    column_letter,
    grid_from_columns,
    grid_from_rows,
)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_CODE_PAGES += ["cp932", "gb18030", "cp949", "cp950", "cp874", "cp850", "mac_roman"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1e]")
_SEPARATORS = "\t;|,"  # a tie goes to the one least likely to stand inside a cell
_SAMPLE = 1 << 20  # bytes by which the format is judged; bounds the time on a large file
_LARGE = 1 << 22  # bytes from which the quick reader is tried; below, the careful one will do


def read_text(data: bytes, encoding: str | None, notes: list[str]) -> Grid:
    encoding = encoding or _detect_encoding(data, notes)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise ValueError(f"--encoding {encoding!r} is unknown; try utf-8 or cp1252") from None
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"row {row} is not valid {encoding}: the file is binary, cut short, "
            "or in mixed or other encodings; see --encoding"
        ) from None
    sample, finished = text[:_SAMPLE], text.endswith(("\n", "\r"))
    # A stray control character in a description is no reason to refuse a file.
    if len(_CONTROL.findall(sample)) > len(sample) / 50 or "\0" * 64 in text:
        raise ValueError("the file is binary, not a table; save it as CSV or xlsx")
    if re.match(r"\s*(<[?!a-zA-Z][^,;\t]*>\s*<|[\[{]\s*[\[{\"]|%PDF)", sample):
        raise ValueError("the file is HTML, XML, JSON or PDF, not a table; save it as CSV or xlsx")
    tail, regular = text[-_SAMPLE // 10 :], "\0" not in text and "\n" in sample
    del text

    declared = re.match(r'"?sep=(.)"?\s*?[\r\n]', sample, re.IGNORECASE)
    separator = declared[1] if declared else _detect_separator(sample)
    grid = None
    if len(data) > _LARGE and regular and not declared:
        grid, lengths = _read_tall(data, encoding, separator, sample), _widths(tail, separator)
    if grid is None:
        lines = io.TextIOWrapper(io.BytesIO(data), encoding, newline="")
        grid, lengths = grid_from_rows(_rows(lines, separator, skip_first=bool(declared)))
    _check_last_row(grid, lengths, finished)
    return replace(grid, separator=separator)


def _detect_encoding(data: bytes, notes: list[str]) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        # Incremental, so that a file cut inside a character is not taken for a code page.
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        sample = data[:_SAMPLE].decode(errors="replace")
        if 2 * sample.count("\ufffd") < len(re.findall(r"[^\0-\x7f]", sample)):
            return "utf-8"  # with a stray byte, whose row the error will name
        name = _guess_code_page(data)
        notes.append(f"The text is not UTF-8 and was read as {name}; --encoding overrides.")
        return name
    return "utf-8"


def _guess_code_page(data: bytes) -> str:
    import charset_normalizer

    # Digits swamp a detector, so it sees only the cells that have other than ASCII in them.
    start = re.search(rb"[\x80-\xff]", data)
    offset = max(start.start() - 100, 0) if start else 0
    fields = re.split(rb'[\r\n\t,;"]', data[offset : offset + _SAMPLE])
    words = b" ".join(dict.fromkeys(field for field in fields if not field.isascii()))
    runs = re.findall(rb"[\x80-\xff]+", words)
    accents_only = sum(map(len, runs)) < 1.5 * len(runs)
    if accents_only and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
        return "cp1252"
    best = charset_normalizer.from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"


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


def _read_tall(data: bytes, encoding: str, separator: str, sample: str) -> Grid | None:
    """Read many short rows by pandas, which is quicker; None if they need the careful reader."""
    width = int(_widths(sample[: _SAMPLE // 10], separator).max(initial=0))
    if not 0 < width <= 100 or (data.count(b"\n") + data.count(b"\r")) * width > MAX_CELLS:
        return None
    try:
        frame = pd.read_csv(
            io.BytesIO(data),
            encoding=encoding,
            sep=separator,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except ValueError:
        return None
    return grid_from_columns(frame) if isinstance(frame.index, pd.RangeIndex) else None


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
