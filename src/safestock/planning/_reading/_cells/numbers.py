"""Numbers as they are typed: either decimal mark, grouped thousands, accounting negatives."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from safestock.planning._arrays import Floats, Indices, Mask
from safestock.planning._reading._cells.grid import Cell, Grid

MAX_QUANTITY = 1e15  # whole numbers stay exact in a float
_MISSING = {"", "na", "n/a", "n.a.", "nan", "null", "none", "nil", "missing", "?", ".", "<na>"}
_MISSING |= {"#n/a", "#na", "#nv", "k.a.", "\\n", "..", "...", "\u2026"}
_DASHES = {"-", "--", "\u2013", "\u2014"}
_AMBIGUOUS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]+)?")
_SIGN = r"(?:[A-Z]{0,2}\$|[€£¥₹₽₺₩]|USD|EUR|GBP|CHF|Rp\.?|Rs\.?|zł|kr\.?|Kč|руб\.?|元|円)"
CURRENCY = re.compile(rf"^(-?){_SIGN} ?| ?{_SIGN}$")
# Only words for single pieces: kilos beside grams, or cases beside bottles, must not be added up.
PIECES = re.compile(
    r"(?<=\d) ?(?:pcs?|pieces?|ea|each|units?|stk|stück|uds?|pz|szt|шт|个|個)\.?$", re.I
)
UNSAVED_FORMULA = "#formula without a saved value"
_ERROR = re.compile(r"#[A-ZÀ-Я/0_]{3,12}[!?]|Err:\d{3}")
_SHAPES = {
    mark: re.compile(
        rf"[-+]?(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{2,3}})*[{group} ']\d{{3}}|(?=[{mark}]\d))"
        rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d{{1,3}})?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}


def unwrap(text: str) -> str:
    """Undo the ways in which exports keep a spreadsheet from converting a cell."""
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text[1:] if text.startswith("'") and text[1:2] in set("0123456789=+-@") else text


def parse_number(cell: Cell, decimal: str) -> float:
    """The cell's value, or NaN."""
    if not isinstance(cell, str):
        return cell
    if cell.isdecimal() or (decimal == "." and _PLAIN.fullmatch(cell)):
        return float(cell)
    text = _tidy(cell)
    if not _SHAPES[decimal].fullmatch(text):
        return math.nan
    return float(re.sub(r"[, ']" if decimal == "." else r"[. ']", "", text).replace(",", "."))


def is_number(cell: Cell) -> bool:
    return not (math.isnan(parse_number(cell, ".")) and math.isnan(parse_number(cell, ",")))


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and (cell.casefold() in _MISSING or cell in _DASHES)


def is_error(cell: Cell) -> bool:
    """Whether a spreadsheet failed to compute the cell."""
    return (
        isinstance(cell, str)
        and cell[:1] in "#E"
        and (cell == UNSAVED_FORMULA or bool(_ERROR.fullmatch(cell)))
    )


def not_a_number(grid: Grid, row: int, column: int) -> str:
    text = grid.text(row, column)
    if text == UNSAVED_FORMULA:
        return (
            f"{grid.place(row, column)} is a formula without a saved value; open the workbook in "
            "a spreadsheet and save it"
        )
    mend = ", or is over 1e15; see --decimal" if is_number(text) else ""
    return f"{grid.quote(row, column)} is not a number{mend}"


def read_quantities(
    grid: Grid, codes: Indices, decimal: str | None, notes: list[str]
) -> tuple[Floats, Mask]:
    """The numbers in these cells, NaN where there is none, and which cells are unreadable."""
    cells, positions = grid.distinct(codes)
    decimal = decimal or choose_decimal(cells, grid, notes)
    numbers = np.array([parse_number(cell, decimal) for cell in cells], float)
    unreadable = ~(np.abs(numbers) <= MAX_QUANTITY)
    numbers[unreadable] = np.nan
    dashes = []
    for index in np.flatnonzero(unreadable):
        unreadable[index] = not is_missing(cells[index])
        if cells[index] in _DASHES:
            dashes.append(index)
    if dashes and not np.any(numbers == 0):
        numbers[dashes] = 0
        notes.append("The file has dashes and no zeros, so a dash was read as zero.")
    return numbers[positions], unreadable[positions]


def _tidy(text: str) -> str:
    text = unwrap(text)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2019", "'")
        text = text.replace("\u2212", "-").replace("\u2013", "-")
    if text.startswith("(") and text.endswith(")"):
        return "-" + CURRENCY.sub("", text[1:-1])
    text = PIECES.sub("", CURRENCY.sub(r"\1", text))
    return "-" + text[:-1] if text.endswith("-") else text


def _marked(cells: Iterable[Cell]) -> list[str]:
    return [_tidy(c) for c in cells if isinstance(c, str) and ("," in c or "." in c)]


def _vote(texts: Sequence[str]) -> str | None:
    """The decimal mark under which more of these cells are numbers."""
    some = texts[:: len(texts) // 20_000 + 1]
    point, comma = (sum(1 for text in some if _SHAPES[mark].fullmatch(text)) for mark in ".,")
    return None if point == comma else "." if point > comma else ","


def choose_decimal(cells: Sequence[Cell], grid: Grid, notes: list[str]) -> str:
    marked = _marked(cells)
    mark = _vote(marked)
    example = next(filter(_AMBIGUOUS.fullmatch, marked), None)
    if mark is None and example and grid.separator != ",":
        mark = _vote(_marked(grid.distinct(grid.codes[-2000:])[0]))  # prices may tell
        if mark is None:
            if any(isinstance(c, str) and c.isdecimal() and len(c) == 3 for c in cells):
                mark = "," if "." in example else "."  # the mark appears only past 999
            else:
                mark = "," if grid.separator == ";" else "."
            notes.append(
                f"{example!r} is ambiguous and was read as {parse_number(example, mark):g}; "
                "--decimal overrides."
            )
    return mark or "."
