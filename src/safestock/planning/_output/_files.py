"""Plans and backtests as CSV, JSON or xlsx, with text kept as text."""

import io
import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from safestock._extras import require
from safestock.planning._backtest import Backtest
from safestock.planning._output._remarks import reading_notes
from safestock.planning._output._sentences import instructions, tally
from safestock.planning._reading import History
from safestock.planning._request import Request

_XLSX_ROWS = 1_048_575  # Excel's limit, less the header
_FORMULA = re.compile(r"[=@\t\r]|[-+](?![\d.]*$)")


def write_plan(path: Path, table: pd.DataFrame, history: History, request: Request) -> None:
    notes = [
        *tally(table),
        *instructions(table, history, request),
        *reading_notes(history, request),
    ]
    _write_tables(path, {"plan": table}, notes)


def write_backtest(path: Path, result: Backtest) -> None:
    tables = {"items": result.items, "summary": result.summary.reset_index()}
    _write_tables(path, tables, result.notes)


def _write_tables(path: Path, tables: Mapping[str, pd.DataFrame], notes: list[str]) -> None:
    """CSV holds the first table; JSON and xlsx hold them all."""
    first, suffix = next(iter(tables.values())), path.suffix.lower()
    if suffix == ".csv":
        # The apostrophe is how a spreadsheet is told that a cell is not a formula.
        names = {
            key: [f"'{name}" if _FORMULA.match(name) else name for name in first[key]]
            for key in {"item", "location"}.intersection(first)
        }
        text = first.assign(**names).to_csv(
            index=False, lineterminator="\n", float_format=_csv_number
        )
        content = text.encode()
    elif suffix == ".json":
        parts = {name: _records(table) for name, table in tables.items()}
        whole = _records(first) if len(tables) == 1 else parts | {"notes": notes}
        content = (json.dumps(whole, ensure_ascii=False, indent=1) + "\n").encode()
    elif suffix == ".xlsx":
        content = _workbook({**tables, "notes": pd.DataFrame({"notes": notes})})
    else:
        raise ValueError(f"path must end in .csv, .json or .xlsx, got {str(path)!r}")
    path.write_bytes(content)


def _csv_number(value: Any) -> str:
    # Thirteen digits drop the noise of float arithmetic, and still show the highest target.
    return f"{value:.0f}" if value % 1 == 0 else f"{value:.13g}"


def _records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    # Neither JSON nor a workbook has infinity.
    return table.astype(object).where(table.notna() & (table != math.inf), None).to_dict("records")


def _workbook(tables: Mapping[str, pd.DataFrame]) -> bytes:
    require("report", "writing xlsx", "xlsxwriter")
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
