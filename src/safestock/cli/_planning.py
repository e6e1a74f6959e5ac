"""`safestock plan` and `safestock backtest`."""

from pathlib import Path
from typing import Any

from safestock.cli._cluster import open_workers
from safestock.cli._extras import require
from safestock.cli._files import check_destinations, replacing
from safestock.cli._terminal import (
    ProgressBar,
    announce,
    print_sentences,
    print_text,
    terminal_width,
)
from safestock.planning import Planner

_PREVIEW_ROWS = 20  # about a screenful, when a file has the rest
_WIDTH = 80  # of text that goes to a pipe or a file


def run(
    command: str,
    *,
    output: Path | None,
    report: Path | None,
    workers: int,
    scheduler: str | None,
    **arguments: Any,
) -> None:
    """The `arguments` are those of `safestock.plan`."""
    check_destinations(
        {"-o": (output, (".csv", ".json", ".xlsx")), "--report": (report, (".html", ".htm"))},
        [arguments["history"], arguments["items"]],
    )
    if report:
        require("report", "--report", "jinja2", "matplotlib", "itables")
    for name in ("fill_rate", "in_stock"):
        arguments[name] = _share(name, arguments[name])

    with open_workers(workers, scheduler) as pool, ProgressBar() as bar:
        bar.stage("Reading")
        planner = Planner(**arguments, workers=pool, progress=bar)
        backtests, plans = command == "backtest", command == "plan" or bool(report)
        seconds = planner.expected_seconds(plan=plans, backtest=backtests, report=bool(report))
        announce(f"this {command}", seconds)
        table = backtest = None
        if backtests:
            bar.stage("Backtesting")
            backtest = planner.backtest()
        if plans:
            bar.stage("Planning")
            table = planner.plan()
        result: Any = backtest or table
        if output:
            with replacing(output) as draft:
                planner.write(result, draft)
        if report:
            bar.stage("Reporting")
            with replacing(report) as draft:
                planner.write_report(draft, plan=table, backtest=backtest)
    rows = _PREVIEW_ROWS if output or report else None
    print_text(planner.describe(result, max_rows=rows, width=terminal_width() or _WIDTH))
    print_sentences([f"Wrote {path}." for path in (output, report) if path])
    if table is not None and table["order_up_to"].isna().all():
        raise ValueError(f"no item could be planned; {table['item'][0]!r} was {table['notes'][0]}")


def _share(name: str, text: str | None) -> float | None:
    if text is None:
        return None
    try:
        number = float(text.removesuffix("%").replace(",", "."))
    except ValueError:
        raise ValueError(f"{name} must be a share such as 0.99 or 99%, got {text!r}") from None
    if text.endswith("%") and not 0 < number < 100:
        raise ValueError(f"{name} must lie strictly between 0% and 100%, got {text}")
    # Rounded to what a float holds, so that 99.9% is the same number as 0.999.
    return round(number / 100, 15) if text.endswith("%") else number
