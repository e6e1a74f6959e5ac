"""The chart of a service curve."""

from typing import TYPE_CHECKING

from safestock._figures import BLUE, GREY, ORANGE, new_figure
from safestock.planning._backtest import ServiceCurve
from safestock.planning._output._numbers import percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_service_curve(service: ServiceCurve) -> "Figure":
    """Achieved service against stock held, and against the service promised."""
    figure, (stock, promise) = new_figure(2)
    from matplotlib.ticker import PercentFormatter

    curve, measure = service.points, service.measure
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
