"""One self-contained page: the plan, its backtest, and the history of each flagged item."""

import base64
import io
from dataclasses import dataclass
from importlib.resources import files

import numpy as np
import pandas as pd

from safestock.planning._arrays import Floats, Mask
from safestock.planning._backtest import Backtest, ServiceCurve, Verdict
from safestock.planning._demand import outliers
from safestock.planning._output._chart import draw_service_curve
from safestock.planning._output._display import amount, display_plan, display_summary
from safestock.planning._output._remarks import reading_notes
from safestock.planning._output._sentences import findings, instructions
from safestock.planning._reading import History
from safestock.planning._request import Request

_MAX_HISTORIES = 2000  # drawn; each adds up to some 5 kB to the page
_BARS = 400  # in a history, about a pixel each; beyond that a bar shows the largest of several


@dataclass(frozen=True)
class _Flagged:
    item: str
    notes: str
    peak: str
    width: int
    paths: dict[str, str]  # SVG outlines by CSS class


def render_report(
    title: str,
    table: pd.DataFrame,
    result: Backtest | None,
    verdict: Verdict | None,
    curve: ServiceCurve | None,
    history: History,
    request: Request,
) -> str:
    import jinja2

    notes = reading_notes(history, request)
    flagged = table[table["notes"] != ""]
    flagged = flagged.iloc[np.argsort(flagged["order_up_to"].notna(), kind="stable")]
    template = files("safestock.planning._output").joinpath("report.html.j2").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(template).render(
        title=title,
        history=history,
        notes=notes,
        instructions=instructions(table, history, request),
        plan=display_plan(table),
        verdict=findings(verdict),
        summary=result and display_summary(result),
        scoring=result.notes[len(notes) :] if result else [],
        scored_items=len(result.items) if result else 0,
        chart=curve and _encoded_chart(curve),
        flagged_count=len(flagged),
        flagged=[
            _flagged(history.names[item], notes, history.demand[item])
            for item, notes in zip(flagged.index[:_MAX_HISTORIES], flagged["notes"], strict=False)
        ],
    )


def _encoded_chart(curve: ServiceCurve) -> str:
    buffer = io.BytesIO()
    draw_service_curve(curve).savefig(buffer, format="svg")
    return base64.b64encode(buffer.getvalue()).decode()


def _flagged(item: str, notes: str, demand: Floats) -> _Flagged:
    starts = np.arange(0, len(demand), len(demand) // _BARS + 1)
    bars = np.fmax.reduceat(demand, starts)
    unusual = np.logical_or.reduceat(outliers(demand[None])[0], starts)
    peak = float(np.nan_to_num(bars).max())
    heights = np.ceil(100 * np.nan_to_num(bars, nan=peak or 1) / (peak or 1)).astype(int)

    def outline(which: Mask) -> str:
        return "".join(f"M{x}.5 100v-{heights[x]}" for x in np.flatnonzero(which))

    paths = {"missing": np.isnan(bars), "demand": (bars > 0) & ~unusual, "outlier": unusual}
    return _Flagged(item, notes, amount(peak), len(bars), {k: outline(v) for k, v in paths.items()})
