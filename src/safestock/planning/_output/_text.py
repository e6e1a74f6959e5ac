"""Plans and backtests as plain text."""

import re
import textwrap

import pandas as pd

from safestock.planning._backtest import Backtest, Verdict
from safestock.planning._output._display import Display, display_plan, display_summary
from safestock.planning._output._remarks import reading_notes
from safestock.planning._output._sentences import findings, instructions
from safestock.planning._reading import History
from safestock.planning._request import Request

_WIDEST = 48  # fits most names; a longer cell runs on rather than pushing its whole column out


def plan_text(
    table: pd.DataFrame,
    verdict: Verdict | None,
    history: History,
    request: Request,
    max_rows: int | None,
    width: int | None,
) -> str:
    shown, tally = table.iloc[:max_rows], []
    if len(shown) < len(table):
        tally.append(f"... and {len(table) - len(shown):,} more items.")
    if failed := int(table["order_up_to"].isna().sum()):
        tally.append(f"Not planned: {failed:,} of {len(table):,} items; their notes say why.")
    after = [*tally, *instructions(table, history, request), *findings(verdict)]
    return _join([*reading_notes(history, request), *display_plan(shown), *after], width)


def backtest_text(result: Backtest, verdict: Verdict | None, width: int | None) -> str:
    return _join([*result.notes, display_summary(result), *findings(verdict)], width)


def _join(parts: list[str | Display], width: int | None) -> str:
    return "\n".join(_wrap(p, width) if isinstance(p, str) else _align(p) for p in parts)


def _wrap(sentence: str, width: int | None) -> str:
    sentence = _harmless(sentence)
    return textwrap.fill(sentence, width, subsequent_indent="  ") if width else sentence


def _align(table: Display) -> str:
    """Aligned by hand, as Rich's tables take seconds over a few thousand rows."""
    from rich.cells import cell_len

    rows = [[_harmless(cell) for cell in row] for row in [table.headers, *table.rows]]
    widths = [min(max(map(cell_len, column)), _WIDEST) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])

    def pad(cell: str, width: int, numeric: bool) -> str:
        space = " " * (width - cell_len(cell))
        return space + cell if numeric else cell + space

    lines = ["  ".join(map(pad, row, widths, table.numeric)).rstrip() for row in rows]
    return "\n".join(["", *lines, ""])


def _harmless(text: str) -> str:
    """Without the control characters by which a file could drive the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)
