"""What all charts share."""

from typing import TYPE_CHECKING

from safestock._extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, ORANGE, GREY = "#1f6fb2", "#c8641b", "#6b7280"


def new_figure(panels: int = 1) -> tuple["Figure", list["Axes"]]:
    """A figure that belongs to no window, so that it can be drawn anywhere."""
    require("report", "plotting", "matplotlib")
    from matplotlib.figure import Figure

    # In inches: two panels side by side fill the width of a report.
    figure = Figure(figsize=(5.2 * panels, 3.8), layout="constrained")
    axes = list(figure.subplots(1, panels, squeeze=False)[0])
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(color="#e5e7eb")
        panel.set_axisbelow(True)
    return figure, axes
