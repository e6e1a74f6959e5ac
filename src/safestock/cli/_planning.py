"""`safestock plan` and `safestock backtest`."""

from typing import Any

import pandas as pd

from safestock.cli._cluster import open_workers
from safestock.cli._terminal import ProgressBar, print_sentences, print_table
from safestock.planning._api import prepare
from safestock.planning._backtest import Backtest, run_backtest
from safestock.planning._batches import Job
from safestock.planning._evidence import quick_check, verdict
from safestock.planning._output import (
    TABLE_SUFFIXES,
    check_destinations,
    require,
    write_atomically,
    write_tables,
)
from safestock.planning._plan import instructions, make_plan
from safestock.planning._settings import parse_lead_times
from safestock.planning._wording import display_plan, display_summary

_PREVIEW_ROWS = 20


def run(command: str, arguments: dict[str, Any]) -> None:
    output, report = arguments["output"], arguments["report"]
    check_destinations(
        {"-o": (output, TABLE_SUFFIXES), "--report": (report, (".html", ".htm"))},
        [arguments["history"], arguments["items"]],
    )
    if report:
        require("report", "--report", "jinja2", "matplotlib")
    if arguments["lead_time"] is not None:
        arguments["lead_time"] = parse_lead_times(arguments["lead_time"])
    for name in ("fill_rate", "in_stock"):
        arguments[name] = _share(name, arguments[name])

    with (
        open_workers(arguments["workers"], arguments["scheduler"]) as workers,
        ProgressBar() as bar,
    ):
        bar.stage("Reading")
        job = prepare(arguments | {"workers": workers})
        table = result = None
        if command == "backtest":
            result = run_backtest(job, bar.stage("Backtesting"))
        if command == "plan" or report:
            table = make_plan(job, bar.stage("Planning"))
        if output and result:
            tables = {"items": result.items, "summary": result.summary.reset_index()}
            write_tables(output, tables, result.notes)
        elif output and table is not None:
            write_tables(output, {"plan": table}, [*instructions(job, table), *job.history.notes])
        if report and table is not None:
            from safestock.planning._report import render

            page = render(job, table, arguments["history"].name, result, bar.stage("Reporting"))
            write_atomically(report, page.encode())
    if result:
        _print_backtest(job, result)
    elif table is not None:
        _print_plan(job, table, preview=bool(output or report))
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
    return round(number / 100, 15) if text.endswith("%") else number


def _print_plan(job: Job, table: pd.DataFrame, preview: bool) -> None:
    print_sentences(job.history.notes)
    shown = table.head(_PREVIEW_ROWS) if preview else table
    for part in display_plan(shown):
        print_table(part)
    tally = [f"... and {len(table) - len(shown):,} more items."] * (len(shown) < len(table))
    if failed := int(table["order_up_to"].isna().sum()):
        tally.append(f"Not planned: {failed:,} of {len(table):,} items; their notes say why.")
    print_sentences(
        [*tally, *instructions(job, table), *verdict(job, quick_check(job), quick=True)]
    )


def _print_backtest(job: Job, result: Backtest) -> None:
    print_sentences(result.notes)
    print_table(display_summary(result))
    print_sentences(verdict(job, result))
