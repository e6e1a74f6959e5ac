"""Open a file by its content, within limits of size, and give its sheets as grids."""

import bz2
import errno
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import Any

import pyarrow as pa

from safestock.planning._reading._cells.grid import Grid, check_size, listing
from safestock.planning._reading._sources.frames import as_frame, grid_from_frame
from safestock.planning._reading._sources.text import read_text
from safestock.planning._reading._sources.workbooks import DAMAGED, read_workbook

MAX_BYTES = 500_000_000  # a file is read whole, so this bounds memory
_ZIP, _OLE, _PARQUET, _SEVEN_ZIP = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1", b"7z\xbc\xaf"
_PACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_TABLES = {".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet"}
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, NotImplementedError)


def read_sheets(
    path: Path, wanted: Sequence[str], encoding: str | None, notes: list[str]
) -> Iterator[tuple[str, Grid]]:
    """The sheets, or files of an archive, that are not empty; a lone table has no name."""
    empty = True
    for name, grid in _tables(_read_bytes(path), wanted, encoding, notes, unpack=True):
        if grid.codes.size:
            empty = False
            yield name, grid
    if empty:
        raise ValueError(f"sheet {listing(wanted)} is empty" if wanted else "the file is empty")


def _read_bytes(path: Path) -> bytes:
    if path.is_dir():  # Windows would say "Permission denied"
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    with path.open("rb") as file:
        # A pipe has no size, so the read is bounded as well.
        data = b"" if path.stat().st_size > MAX_BYTES else file.read(MAX_BYTES + 1)
    if max(len(data), path.stat().st_size) > MAX_BYTES:
        raise ValueError(f"the file is over the limit of {MAX_BYTES // 10**6} MB; split it by item")
    return data


def _tables(
    data: bytes, wanted: Sequence[str], encoding: str | None, notes: list[str], unpack: bool
) -> Iterator[tuple[str, Grid]]:
    archive = _open_archive(data) if data.startswith(_ZIP) else None
    is_packed = archive is not None or data.startswith(tuple(_PACKERS))
    if data.startswith(_OLE) or (archive and _WORKBOOK_PARTS & {*archive.namelist()}):
        yield from read_workbook(data, archive, wanted)
    elif data.startswith(_SEVEN_ZIP) or (is_packed and not unpack):
        raise ValueError("the file is compressed twice, or by 7-Zip; unpack it first")
    elif archive:
        members = _members(archive)
        chosen = [m for m in members if {m, PurePosixPath(m).name} & {*wanted}]
        if wanted and len(members) > 1 and len(chosen) < len({*wanted}):
            raise ValueError(f"--sheet must name files of the archive: {listing(members)}")
        for member in chosen or members:
            sheets = () if chosen else wanted
            for name, grid in _tables(_extract(archive, member), sheets, encoding, notes, False):
                yield (member if len(members) > 1 else name), grid
    elif is_packed:
        yield from _tables(_decompress(data), wanted, encoding, notes, unpack=False)
    elif wanted:
        raise ValueError(f"--sheet {listing(wanted)} was given, but this is not a workbook")
    else:
        is_parquet = data.startswith(_PARQUET) and b"\0" in data[:4096]
        grid = _read_parquet(data) if is_parquet else read_text(data, encoding, notes)
        del data
        yield "", grid


def _open_archive(data: bytes) -> zipfile.ZipFile:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except _DAMAGE:
        raise ValueError(DAMAGED) from None
    _check_unpacked(sum(entry.file_size for entry in archive.infolist()))
    if any(entry.flag_bits & 1 for entry in archive.infolist()):
        raise ValueError("the archive has a password; unpack it first")
    return archive


def _check_unpacked(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"the file unpacks to {size // 10**6:,} MB or more, over the limit of "
            f"{MAX_BYTES // 10**6} MB; split it by item"
        )


def _members(archive: zipfile.ZipFile) -> list[str]:
    paths = [PurePosixPath(entry.filename) for entry in archive.infolist() if not entry.is_dir()]
    paths = [path for path in paths if not path.name.startswith(".")]
    return [str(path) for path in paths if path.suffix.lower() in _TABLES or len(paths) == 1]


def _extract(archive: zipfile.ZipFile, member: str) -> bytes:
    try:
        with archive.open(member) as file:
            return file.read(MAX_BYTES)
    except (*_DAMAGE, KeyError):
        raise ValueError(f"{member!r} in the archive is damaged or cut short") from None


def _decompress(data: bytes) -> bytes:
    opener = next(opener for mark, opener in _PACKERS.items() if data.startswith(mark))
    try:
        with opener(io.BytesIO(data)) as file:
            unpacked: bytes = file.read(MAX_BYTES + 1)
    except _DAMAGE:
        raise ValueError("the compressed file is damaged or cut short") from None
    _check_unpacked(len(unpacked))
    return unpacked


def _read_parquet(data: bytes) -> Grid:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        check_size(file.metadata.num_rows, file.metadata.num_columns)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        _check_unpacked(sum(group.total_byte_size for group in groups))
        return grid_from_frame(as_frame(file.read(use_threads=False)))
    except (pa.ArrowException, OSError):
        raise ValueError("the Parquet file is damaged or cut short") from None
