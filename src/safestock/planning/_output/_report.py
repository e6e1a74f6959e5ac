"""One self-contained page: totals, the verdict, and a table that shows any item's history."""

import base64
import io
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from safestock.planning._arrays import Floats
from safestock.planning._backtest import Backtest, ServiceCurve, Verdict
from safestock.planning._demand import Calendar
from safestock.planning._output._chart import draw_service_curve
from safestock.planning._output._display import KEYS, display, display_summary
from safestock.planning._output._findings import findings
from safestock.planning._output._numbers import money, percent
from safestock.planning._output._remarks import reading_notes
from safestock.planning._output._sentences import instructions
from safestock.planning._output._table import WEEKDAY_COLUMNS, totals, urgency
from safestock.planning._policies import BAND_CHANCE
from safestock.planning._reading import History
from safestock.planning._request import Request

MAX_CELLS = 5_000_000  # of history in a page, some 20 MB; beyond that the latest periods are kept
_LEAST_PERIODS = 26  # however many items there are
_COLUMNS = [
    *KEYS,
    "order_quantity",
    "order_value",
    "on_hand",
    "reorder_point",
    "order_up_to",
    "max_order",
    "expected_waste",
    "mean_demand",
    "fill_rate",
    "in_stock",
    "notes",
]
_DETAILS = ["model", "safety_stock", "textbook_level", "on_order", "backorders", "stock_value"]


def render_report(
    title: str,
    table: pd.DataFrame,
    outlook: Floats,
    result: Backtest | None,
    verdict: Verdict | None,
    curve: ServiceCurve | None,
    history: History,
    request: Request,
) -> str:
    import jinja2

    page, tables = files(__package__) / "page", files("itables") / "html"
    styles = [tables / "dt_bundle.css", page / "vendor/uPlot.min.css", page / "report.css"]
    scripts = [page / "vendor/uPlot.iife.js", page / "report.js"]
    notes = reading_notes(history, request)
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.from_string((page / "report.html.j2").read_text("utf-8")).render(
        title=title,
        history=history,
        notes=notes,
        totals=_headline(table, verdict),
        instructions=instructions(table, history, request),
        verdict=findings(verdict),
        falls_short=verdict and verdict.falls_short and not verdict.is_withheld,
        summary=result and display_summary(result, request.measure),
        scoring=result.notes[len(notes) :] if result else [],
        scored_items=len(result.items) if result else 0,
        chart=curve and _encoded_chart(curve),
        band=f"{BAND_CHANCE:.0%}",
        data=_item_data(table, request) | _chart_data(table, outlook, history, request),
        styles=[path.read_text("utf-8") for path in styles],
        scripts=[path.read_text("utf-8") for path in scripts],
        table_library=(tables / "dt_bundle.js").read_text("utf-8"),
        licences=(page / "vendor/LICENSE.txt").read_text("utf-8"),
    )


def _headline(table: pd.DataFrame, verdict: Verdict | None) -> dict[str, str]:
    figures = {"items": f"{len(table):,}"}
    if "order_quantity" in table:
        figures["to order now"] = f"{int((table['order_quantity'] > 0).sum()):,}"
    if values := totals(table):
        figures["value of the orders"] = money(values["order_value"])
        figures["value of the stock"] = money(values["stock_value"])
    check, unplanned, noted, _ = np.bincount(urgency(table), minlength=4).tolist()
    counts = {"levels to check": check, "not planned": unplanned, "with notes to read": noted}
    figures |= {name: f"{count:,}" for name, count in counts.items() if count}
    if verdict and not verdict.is_withheld:
        name = verdict.measure.replace("_", " ")
        label = f"{name} in the backtest, for {percent(verdict.promised)}"
        figures[label] = percent(verdict.achieved)
    return figures


def _item_data(table: pd.DataFrame, request: Request) -> dict[str, Any]:
    """Every cell as text, in the plan's order, and the order in which rows first appear."""
    stock = {name: values for name, values in request.stock.items() if request.gives(name)}
    cells = table.assign(**stock).filter([*_COLUMNS, *_DETAILS, *WEEKDAY_COLUMNS])
    shown, ranks = display(cells), urgency(table)
    worth = table.filter(["order_value", "order_quantity"]).fillna(0).to_numpy(float).T
    return {
        "headers": shown.headers,
        "numeric": shown.numeric,
        "inTable": [header in _COLUMNS for header in shown.headers],
        "rows": shown.rows,
        "urgency": ranks.tolist(),
        "order": np.lexsort([*-worth[::-1], ranks]).tolist(),
    }


def _chart_data(
    table: pd.DataFrame, outlook: Floats, history: History, request: Request
) -> dict[str, Any]:
    """An item's series are one string, which the browser parses only to draw it."""
    calendar, (count, periods) = Calendar.of(history), history.demand.shape
    kept = min(max(MAX_CELLS // count, _LEAST_PERIODS), periods)
    slots = np.append(calendar.slots[-kept:], calendar.coming(outlook.shape[2]))
    dated = calendar.anchor is not None
    times = calendar.first_day(slots).astype("M8[s]").astype(np.int64) if dated else slots + 1
    covers = [request.settings[i].cover if i in request.settings else 1 for i in range(count)]
    levels = table.filter(["reorder_point", "order_up_to"]).min(axis=1).to_numpy(float)
    return {
        "period": history.period,
        "dated": dated,
        "times": times.tolist(),
        "past": kept,
        "isCut": kept < periods,
        "covers": covers,
        "levels": _joined(levels[None], "%.6g")[0],
        "histories": _joined(history.demand[:, -kept:], "%.7g"),
        "outlooks": _joined(outlook.reshape(count, -1), "%.4g"),
    }


def _joined(rows: Floats, form: str) -> list[str]:
    line = ",".join([form] * rows.shape[1])
    return [(line % tuple(row.tolist())).replace("nan", "") for row in rows]


def _encoded_chart(curve: ServiceCurve) -> str:
    buffer = io.BytesIO()
    draw_service_curve(curve).savefig(buffer, format="svg")
    return base64.b64encode(buffer.getvalue()).decode()
