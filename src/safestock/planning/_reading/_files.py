"""Open a file by its content, within limits of size, and give its sheets as grids."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from safestock.planning._reading._grid import Grid, check_size, grid_from_rows, listing, typed_cell
from safestock.planning._reading._text import read_text

MAX_BYTES = 500_000_000  # a file is read whole, so this bounds memory
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_XLSX_CELL = re.compile(rb"<(?:\w+:)?c\s[^>]*?\br=[\"']([A-Z]+)(\d+)[\"'][^>]*(?<!/)>")
_ODS_PART = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)([\s/][^>]*)?>")
_ODS_REPEAT = re.compile(rb"-repeated=[\"'](\d+)")


def read_sheets(
    path: Path, sheet: str | None, encoding: str | None, notes: list[str]
) -> Iterator[tuple[str, Grid]]:
    """The file's sheets that are not empty, with their names; a text file is one, unnamed."""
    data = _read_bytes(path)
    if data.startswith((_ZIP, _OLE)):
        sheets = _workbook_sheets(data, sheet)
    elif sheet is not None:
        raise ValueError(f"--sheet {sheet!r} was given, but this is not a workbook")
    else:
        sheets = iter([("", read_text(data, encoding, notes))])
    del data
    empty = True
    for name, grid in sheets:
        if grid.codes.size:
            empty = False
            yield name, grid
    if empty:
        raise ValueError("the file is empty" if sheet is None else f"sheet {sheet!r} is empty")


def _read_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        # A pipe has no size, so the read is bounded as well.
        data = b"" if path.stat().st_size > MAX_BYTES else file.read(MAX_BYTES + 1)
    if max(len(data), path.stat().st_size) > MAX_BYTES:
        raise ValueError(f"the file is over the limit of {MAX_BYTES // 10**6} MB; split it by item")
    if data.startswith((b"\x1f\x8b", b"BZh91", b"\xfd7zXZ", b"7z\xbc\xaf")):
        raise ValueError("the file is compressed; unpack it first")
    return data


def _workbook_sheets(data: bytes, sheet: str | None) -> Iterator[tuple[str, Grid]]:
    import python_calamine as calamine

    try:
        if data.startswith(_ZIP):
            _check_archive(data)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        if sheet is None:
            visible = calamine.SheetVisibleEnum.Visible
            names = [entry.name for entry in book.sheets_metadata if entry.visible == visible]
        else:
            names = [_find_sheet(book.sheet_names, sheet)]
        for name in names:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            yield name, grid_from_rows([typed_cell(cell) for cell in row] for row in rows)[0]
    except calamine.PasswordError:
        raise ValueError("the workbook has a password; save a copy without one") from None
    except BaseException as error:
        damage = (calamine.CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)
        # The reader's own failures arrive as a BaseException that cannot be imported.
        if isinstance(error, (*damage, OSError)) or type(error).__name__ == "PanicException":
            raise ValueError(
                "the file is damaged, cut short, or not an xlsx, xls or ods workbook"
            ) from None
        raise


def _find_sheet(names: list[str], sheet: str) -> str:
    for name in names:
        if name.casefold() == sheet.casefold():
            return name
    if sheet.isdecimal() and 1 <= int(sheet) <= len(names):
        return names[int(sheet) - 1]
    raise ValueError(f"--sheet {sheet!r} is not in the workbook, which has {listing(names)}")


def _check_archive(data: bytes) -> None:
    """Refuse what would exhaust memory: the reader fills the rectangle that holds every cell."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        if size > MAX_BYTES:
            raise ValueError(
                f"the workbook unpacks to {size // 10**6:,} MB, over the limit of "
                f"{MAX_BYTES // 10**6} MB; split it by item"
            )
        for entry in archive.infolist():
            with archive.open(entry) as part:
                content = part.read(entry.file_size + 1)
            if entry.filename == "content.xml":
                _check_ods_extent(content)
            elif "worksheets/" in entry.filename:
                _check_xlsx_extent(content)


def _check_xlsx_extent(xml: bytes) -> None:
    rows, letters = 0, {b"A"}
    for cell in _XLSX_CELL.finditer(xml):
        letters.add(cell[1])
        rows = max(rows, int(cell[2]))
    columns = 0
    for letter in max(letters, key=lambda name: (len(name), name)):
        columns = 26 * columns + letter - ord("A") + 1
    check_size(rows, columns)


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
