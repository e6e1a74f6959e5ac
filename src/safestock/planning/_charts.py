"""The planner's chart, and what all charts share."""

import io
from typing import TYPE_CHECKING

import pandas as pd

from safestock.planning._output import require
from safestock.planning._wording import percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, ORANGE, GREY = "#1f6fb2", "#c8641b", "#6b7280"


def new_figure(panels: int = 1) -> tuple["Figure", list["Axes"]]:
    """A figure that belongs to no window, so that it can be drawn anywhere."""
    require("report", "plotting", "matplotlib")
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5.2 * panels, 3.8), layout="constrained")
    axes = list(figure.subplots(1, panels, squeeze=False)[0])
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(color="#e5e7eb")
        panel.set_axisbelow(True)
    return figure, axes


def image(figure: "Figure", kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=150)
    return buffer.getvalue()


def draw_service_curve(curve: pd.DataFrame, measure: str) -> "Figure":
    """Achieved service against stock held, and against the service promised."""
    figure, (stock, promise) = new_figure(2)
    from matplotlib.ticker import PercentFormatter

    name = "fill rate" if measure == "fill_rate" else "in-stock share"
    for (rule, points), colour in zip(curve.groupby("rule"), (BLUE, ORANGE), strict=True):
        stock.plot(points["mean_stock"], points[measure], "o-", color=colour, label=str(rule))
        promise.plot(points["promised"], points[measure], "o-", color=colour)
    ends = [curve["promised"].min(), 1]
    promise.plot(ends, ends, "--", color=GREY, label="as promised")
    promise.xaxis.set_major_formatter(PercentFormatter(1))
    promise.locator_params(axis="x", nbins=5)
    targets = f"{percent(curve['promised'].min())} to {percent(curve['promised'].max())}"
    stock.set(xlabel="Mean stock per item", title=f"Stock and service, targets {targets}")
    promise.set(xlabel=f"Promised {name}", title="Promise and outcome")
    for panel in (stock, promise):
        panel.set_ylabel(f"Achieved {name}")
        panel.yaxis.set_major_formatter(PercentFormatter(1))
        panel.legend(frameon=False, loc="lower right")
    return figure
