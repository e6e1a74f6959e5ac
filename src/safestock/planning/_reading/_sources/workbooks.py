"""The sheets of an xlsx, xls or ods workbook, with the cells that a spreadsheet did not compute."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree import ElementTree

from safestock.planning._reading._cells.grid import (
    Grid,
    check_size,
    grid_from_rows,
    listing,
    typed_cell,
)
from safestock.planning._reading._cells.numbers import UNSAVED_FORMULA

_XLSX_CELL = re.compile(rb"<(?:\w+:)?c\s[^>]*?\br=[\"']([A-Z]+)(\d+)[\"'][^>]*(?<!/)>")
_ODS_PART = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)([\s/][^>]*)?>")
_ODS_REPEAT = re.compile(rb"-repeated=[\"'](\d+)")
_XLSX_COMPUTED = re.compile(
    rb"<(?:\w+:)?c\s(?=[^>]*?\br=[\"']([A-Z]+)(\d+))([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL
)
_XLSX_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_XLSX_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^>]*)?>([^<]+)")
_XLSX_ERROR = re.compile(rb"\st=[\"']e[\"']")
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_PASSWORD = "the workbook has a password; save a copy without one"
DAMAGED = "the file is damaged, cut short, or not an xlsx, xls or ods workbook"


def read_workbook(
    data: bytes, archive: zipfile.ZipFile | None, wanted: Sequence[str]
) -> Iterator[tuple[str, Grid]]:
    """The wanted sheets, or else all that are visible. An old Excel file is no archive."""
    import python_calamine as calamine

    if archive is None and _ENCRYPTED in data:
        raise ValueError(_PASSWORD)
    try:
        failed = {} if archive is None else _inspect(archive)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        visible = calamine.SheetVisibleEnum.Visible
        names = [_find_sheet(book.sheet_names, sheet) for sheet in wanted] or [
            entry.name for entry in book.sheets_metadata if entry.visible == visible
        ]
        for name in dict.fromkeys(names):
            rows: list[list[Any]] = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for (row, column), text in failed.get(name, {}).items():
                rows += [[] for _ in range(row + 1 - len(rows))]
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = text
            yield name, grid_from_rows([typed_cell(cell) for cell in row] for row in rows)[0]
    except calamine.PasswordError:
        raise ValueError(_PASSWORD) from None
    except BaseException as error:
        damage = (calamine.CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)
        unreadable = (OSError, KeyError, ElementTree.ParseError)
        # The reader's own failures arrive as a BaseException that cannot be imported.
        if isinstance(error, damage + unreadable) or type(error).__name__ == "PanicException":
            raise ValueError(DAMAGED) from None
        raise


def _find_sheet(names: list[str], sheet: str) -> str:
    for name in names:
        if name.casefold() == sheet.casefold():
            return name
    if sheet.isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise ValueError(f"--sheet {sheet!r} is not in the workbook, which has {listing(names)}")


def _inspect(archive: zipfile.ZipFile) -> dict[str, dict[tuple[int, int], str]]:
    """Each sheet's failed cells. The reader fills a rectangle, so a vast one is refused here."""
    failed = {}
    is_xlsx = "xl/workbook.xml" in archive.namelist()
    stale = is_xlsx and b"fullCalcOnLoad" in archive.read("xl/workbook.xml")
    names = _sheet_names(archive) if is_xlsx else {}
    for entry in archive.infolist():
        with archive.open(entry) as part:
            content = part.read(entry.file_size + 1)
        if entry.filename == "content.xml":
            _check_ods_extent(content)
        elif "worksheets/" in entry.filename:
            _check_xlsx_extent(content)
            if name := names.get(entry.filename.rpartition("/")[2]):
                failed[name] = _failed_cells(content, stale)
    return failed


def _sheet_names(archive: zipfile.ZipFile) -> dict[str, str]:
    """The name of the sheet in each part of the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): link.get("Target", "").rpartition("/")[2] for link in links}
    return {
        parts[link]: sheet.get("name", "")
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id") and link in parts
    }


def _failed_cells(xml: bytes, stale: bool) -> dict[tuple[int, int], str]:
    """Errors, and formulas that were never computed: the reader gives them as blanks or zeros."""
    if not (_XLSX_ERROR.search(xml) or _XLSX_FORMULA.search(xml)):
        return {}
    failed, zeros, any_computed = {}, {}, False
    for letters, row, attributes, content in map(re.Match.groups, _XLSX_COMPUTED.finditer(xml)):
        is_error = _XLSX_ERROR.search(b" " + attributes)
        if not (is_error or _XLSX_FORMULA.search(content)):
            continue
        place, value = (int(row) - 1, _column_number(letters) - 1), _XLSX_VALUE.search(content)
        if is_error and value:
            failed[place] = value[1].decode(errors="replace")
        elif value is None and not re.search(rb"\bt=.str", attributes):  # text may be empty
            failed[place] = UNSAVED_FORMULA
        elif value and value[1] == b"0":
            zeros[place] = UNSAVED_FORMULA
        else:
            any_computed = True
    # Programs that cannot compute write 0 for every formula, and ask for all to be recomputed.
    return failed | zeros if stale and not any_computed else failed


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def _check_xlsx_extent(xml: bytes) -> None:
    rows, letters = 0, {b"A"}
    for cell in _XLSX_CELL.finditer(xml):
        letters.add(cell[1])
        rows = max(rows, int(cell[2]))
    check_size(rows, max(map(_column_number, letters)))


def _check_ods_extent(xml: bytes) -> None:
    row = column = width = 0
    for part in _ODS_PART.finditer(xml):
        attributes = part[2] or b""
        repeat = _ODS_REPEAT.search(attributes)
        count = int(repeat[1]) if repeat else 1
        if part[1] == b"table":
            row = width = 0
        elif part[1] == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value-type" in attributes:
                width = max(width, column)
                check_size(row, width)
