"""Plans and backtests as plain text."""

import itertools
import re
import textwrap

import numpy as np
import pandas as pd

from safestock.planning._backtest import Backtest, Verdict
from safestock.planning._output._display import KEYS, Display, display, display_summary
from safestock.planning._output._findings import findings
from safestock.planning._output._remarks import reading_notes
from safestock.planning._output._sentences import instructions, tally
from safestock.planning._output._table import WEEKDAYS, urgency
from safestock.planning._reading import History
from safestock.planning._request import Request

_TABLE_WIDTH = 80  # unless a width is given
_LEAST_NAME = 16  # columns that a long name keeps, before figures are left out
_GAP = "  "
# In the order in which they are shown; the last are the first to be left out.
_SHOWN = [
    "order_quantity",
    "order_value",
    "reorder_point",
    "order_up_to",
    "max_order",
    "expected_waste",
    "mean_demand",
    "fill_rate",
    "in_stock",
    "safety_stock",
    "textbook_level",
]


def plan_text(
    table: pd.DataFrame,
    verdict: Verdict | None,
    history: History,
    request: Request,
    max_rows: int | None,
    width: int | None,
) -> str:
    shown = table
    if "order_quantity" in table:  # what to order, then what needs a look
        shown = table.iloc[np.lexsort([urgency(table), ~(table["order_quantity"].to_numpy() > 0)])]
    shown = shown.iloc[:max_rows]
    parts: list[str | Display] = [*reading_notes(history, request)]
    parts.append(display(shown.filter([*KEYS, *_SHOWN])))
    if len(shown) < len(table):
        parts.append(f"... and {len(table) - len(shown):,} more items.")
    parts += _weekday_tables(shown[shown["model"].str.endswith("by weekday")])
    noted = shown[shown["notes"] != ""]
    for *keys, notes in (
        noted.iloc[np.argsort(urgency(noted), kind="stable")].filter([*KEYS, "notes"]).values
    ):
        parts.append(f"{' at '.join(keys)}: {notes}")
    parts += [""] * bool(len(noted))
    parts += [*tally(table), *instructions(table, history, request), *findings(verdict)]
    return _join(parts, width)


def _weekday_tables(weekly: pd.DataFrame) -> list[str | Display]:
    parts: list[str | Display] = []
    for name in ("order_up_to", "max_order"):
        days = {f"{name}_{day}": day for day in WEEKDAYS}
        if len(rows := weekly[weekly.filter([*days]).notna().any(axis=1)]):
            parts += [f"By weekday, {name} is:"] * ("max_order" in weekly)
            parts.append(display(rows.filter([*KEYS, *days]).rename(columns=days)))
    return parts


def backtest_text(
    result: Backtest, verdict: Verdict | None, request: Request, width: int | None
) -> str:
    summary = display_summary(result, request.measure)
    return _join([*result.notes, summary, *findings(verdict)], width)


def _join(parts: list[str | Display], width: int | None) -> str:
    texts = [
        _wrap(part, width) if isinstance(part, str) else _align(part, width or _TABLE_WIDTH)
        for part in parts
    ]
    return "\n".join(texts).replace("\n\n\n", "\n\n")


def _wrap(sentence: str, width: int | None) -> str:
    sentence = _harmless(sentence)
    if not width:
        return sentence
    return textwrap.fill(sentence, width, subsequent_indent="  ", break_on_hyphens=False)


def _align(table: Display, width: int) -> str:
    """Aligned by hand, as Rich's tables take seconds over a few thousand rows."""
    from rich.cells import cell_len, chop_cells

    headers = list(zip(*map(_two_lines, table.headers), strict=True))
    rows = [*filter(any, map(list, headers)), *([_harmless(c) for c in row] for row in table.rows)]
    widths = _fit([max(map(cell_len, c)) for c in zip(*rows, strict=True)], table.numeric, width)
    rows.insert(len(rows) - len(table.rows), ["-" * own for own in widths])

    def pad(cell: str, own: int, numeric: bool) -> str:
        space = " " * (own - cell_len(cell))
        return space + cell if numeric else cell + space

    lines = []
    for row in rows:  # a long name goes on below, as its end may be all that tells it apart
        pieces = [chop_cells(cell, own) or [""] for cell, own in zip(row, widths, strict=False)]
        for line in itertools.zip_longest(*pieces, fillvalue=""):
            lines.append(_GAP.join(map(pad, line, widths, table.numeric)).rstrip())
    return "\n".join(["", *lines, ""])


def _two_lines(header: str) -> tuple[str, str]:
    words = header.split("_")
    return " ".join(words[: len(words) // 2]), " ".join(words[len(words) // 2 :])


def _fit(widths: list[int], numeric: list[bool], room: int) -> list[int]:
    """Narrow the names, then leave out the last figures, keeping at least one."""
    names = numeric.index(True)
    for count in range(len(widths), names, -1):
        spare = room - sum(widths[names:count]) - len(_GAP) * (count - 1)
        if spare >= sum(min(own, _LEAST_NAME) for own in widths[:names]):
            break
    fitted = widths[:count]
    while sum(fitted[:names]) > max(spare, names):
        fitted[fitted.index(max(fitted[:names]))] -= 1
    return fitted


def _harmless(text: str) -> str:
    """Without the control characters by which a file could drive the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)
