"""One self-contained page: the plan, its backtest, and the history of each flagged item."""

import base64
from dataclasses import dataclass
from importlib.resources import files

import jinja2
import numpy as np
import pandas as pd

from safestock._engine import Progress
from safestock.planning._arrays import Floats, Mask
from safestock.planning._backtest import Backtest
from safestock.planning._batches import Job
from safestock.planning._charts import draw_service_curve, image
from safestock.planning._evidence import sampled_backtest, service_curve, target_measure, verdict
from safestock.planning._plan import instructions
from safestock.planning._remarks import outliers
from safestock.planning._wording import amount, display_plan, display_summary

MAX_HISTORIES = 2000
_BACKTEST_CELLS = 10_000_000
_BARS = 400  # in a history; beyond that a bar shows the largest of several periods


@dataclass(frozen=True)
class _Flagged:
    item: str
    notes: str
    peak: str
    width: int
    paths: dict[str, str]  # SVG outlines by CSS class


def render(
    job: Job, table: pd.DataFrame, title: str, result: Backtest | None, progress: Progress
) -> str:
    history = job.history
    result = result or sampled_backtest(job, _BACKTEST_CELLS)
    curve, chart = service_curve(job, progress), None
    if len(curve):
        chart = base64.b64encode(image(draw_service_curve(curve, target_measure(job)), "svg"))
    flagged = table[table["notes"] != ""]
    flagged = flagged.iloc[np.argsort(flagged["order_up_to"].notna(), kind="stable")]
    template = files("safestock.planning").joinpath("report.html.j2").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(template).render(
        title=title,
        history=history,
        instructions=instructions(job, table),
        plan=display_plan(table),
        verdict=verdict(job, result),
        summary=result and display_summary(result),
        scoring=result.notes[len(history.notes) :] if result else [],
        scored_items=len(result.items) if result else 0,
        chart=chart and chart.decode(),
        flagged_count=len(flagged),
        flagged=[
            _flagged(history.items[item], notes, history.demand[item])
            for item, notes in zip(flagged.index[:MAX_HISTORIES], flagged["notes"], strict=False)
        ],
    )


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
