"""Writing results: whole or not at all, never over an input, and with text kept as text."""

import importlib.util
import io
import json
import os
import re
import secrets
import shutil
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

TABLE_SUFFIXES = (".csv", ".json", ".xlsx")
_XLSX_ROWS = 1_048_575
_FORMULA = re.compile(r"[=@\t\r]|[-+](?![\d.]*$)")


def require(extra: str, purpose: str, *modules: str) -> None:
    if missing := [name for name in modules if importlib.util.find_spec(name) is None]:
        raise ImportError(
            f"{purpose} needs {' and '.join(missing)}: install safestock with its [{extra}] extra"
        )


def check_destinations(
    outputs: Mapping[str, tuple[Path | None, Collection[str]]], inputs: Iterable[Path | None]
) -> None:
    """Refuse, before any work, a path that cannot or must not be written."""
    sources = [source for source in inputs if source is not None and source.exists()]
    for flag, (path, suffixes) in outputs.items():
        if path is None:
            continue
        if path.exists() and any(map(path.samefile, sources)):
            raise ValueError(f"{flag} {path} would overwrite the input; choose another name")
        if path.suffix.lower() not in suffixes:
            raise ValueError(f"{flag} {path} must end in {' or '.join(suffixes)}")
        if path.exists() and not path.is_file():
            raise ValueError(f"{flag} {path} is not a file")
        if not path.resolve().parent.is_dir():
            raise ValueError(f"{flag} {path}: the folder {path.parent} does not exist")
        if path.exists() and not os.access(path, os.W_OK):
            raise ValueError(f"{flag} {path} is read-only")
        if path.suffix.lower() == ".xlsx":
            require("report", "writing xlsx", "xlsxwriter")


def write_atomically(path: Path, content: bytes) -> None:
    target = path.resolve()
    draft = target.with_name(f".safestock-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def write_tables(path: Path, tables: Mapping[str, pd.DataFrame], notes: list[str]) -> None:
    """CSV holds the first table; JSON and xlsx hold them all."""
    first, suffix = next(iter(tables.values())), path.suffix.lower()
    if suffix == ".csv":
        # The apostrophe is how a spreadsheet is told that a cell is not a formula.
        names = [f"'{name}" if _FORMULA.match(name) else name for name in first["item"]]
        text = first.assign(item=names).to_csv(
            index=False, lineterminator="\n", float_format=_csv_number
        )
        content = text.encode()
    elif suffix == ".json":
        parts = {name: _records(table) for name, table in tables.items()}
        whole = _records(first) if len(tables) == 1 else parts | {"notes": notes}
        content = (json.dumps(whole, ensure_ascii=False, indent=1) + "\n").encode()
    else:
        content = _workbook({**tables, "notes": pd.DataFrame({"notes": notes})})
    write_atomically(path, content)


def _csv_number(value: Any) -> str:
    return f"{value:.0f}" if value % 1 == 0 else f"{value:.13g}"


def _records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        bold, text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        for name, table in tables.items():
            if len(table) > _XLSX_ROWS:
                raise ValueError(f"xlsx holds {_XLSX_ROWS:,} rows, not {len(table):,}; write CSV")
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, list(table.columns), bold)
            sheet.freeze_panes(1, 1)
            for row, record in enumerate(_records(table), 1):
                for column, value in enumerate(record.values()):
                    if isinstance(value, str):
                        sheet.write_string(row, column, value, text)
                    elif value is not None:
                        sheet.write_number(row, column, value)
            sheet.autofit()
    return buffer.getvalue()
