"""Charts of models and plans, as Matplotlib figures. They need the ``report`` extra.

A figure belongs to no window: save it with ``figure.savefig(path)``, or show it in a notebook.
"""

from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from safestock._engine import FloatArray, Rng
from safestock._figures import BLUE, GREY, ORANGE, new_figure
from safestock.lost_sales import LostSalesSystem
from safestock.perishable import PerishableSystem
from safestock.reorder import ReorderSystem
from safestock.serial import AssemblySystem, SerialSystem

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from safestock.planning._reading import Source

__all__ = ["plot_backtest", "plot_system"]

_System: TypeAlias = (
    SerialSystem | AssemblySystem | ReorderSystem | PerishableSystem | LostSalesSystem
)
_POINTS = 17  # odd, so that the policy is the middle one; more are smoother, and slower
_RTOL = 0.05  # finer than a chart shows
_EVENTS = 1_000_000  # for each simulated point; a fixed number bounds the wait where loss is rare
_EVENTS_PER_PERIOD = 5  # an event moves a shelf by one item, so its path needs more steps
_SUPPLY_RANGE = (0.6, 1.4)  # far enough from the given supply to show both loss and waste grow
_POLICY_PERIODS = 5000  # enough to meet the states that a policy is mostly in
_MOST_DAYS_APART = 7  # more colours could not be told apart
_LEAST_WHOLE_STEP = 0.3  # rounding a smaller step up to 1 would stretch the axis over threefold


def plot_system(system: _System, *, periods: int = 100, rng: Rng = 0) -> "Figure":
    """Draw how service changes around a system's policy, and a sample path under it.

    Parameters
    ----------
    system : SerialSystem, AssemblySystem, ReorderSystem, PerishableSystem or LostSalesSystem
        With its policy given. For a `LostSalesSystem` the first panel shows what it orders.
    periods : int
        The length of the path; five times as many events for a `PerishableSystem`.
    rng : int or numpy.random.Generator
        The source of randomness.

    Returns
    -------
    matplotlib.figure.Figure
    """
    if not isinstance(system, _System):
        raise TypeError(
            f"system must be a serial, assembly, reorder, perishable or lost-sales system, "
            f"got {system!r}"
        )
    figure, (curve, path) = new_figure(2)
    if isinstance(system, PerishableSystem):
        _draw_shelves(curve, path, system, _EVENTS_PER_PERIOD * periods, rng)
    elif isinstance(system, LostSalesSystem):
        _draw_shop(curve, path, system, periods, rng)
    elif isinstance(system, ReorderSystem):
        _draw_store(curve, path, system, periods, rng)
    else:
        _draw_line(curve, path, system, periods, rng)
    path.set_title("A sample path")
    curve.legend(framealpha=1, edgecolor="none")
    figure.legend(
        *path.get_legend_handles_labels(), loc="outside lower right", ncols=4, frameon=False
    )
    return figure


def plot_backtest(history: "Source", **arguments: Any) -> "Figure":
    """Draw the service achieved in backtests against the stock held and the service promised.

    This is the chart of ``safestock plan --report``: targets from 80% to 99.9%, in the measure
    that the arguments name, on a sample of the items if there are many.

    Parameters
    ----------
    history, **arguments
        As for `safestock.plan`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    # Imported on use: it brings pandas, which a chart of a system does not need.
    from safestock.planning import Planner

    return Planner(history, **arguments)._draw_service_curve()


def _around(level: float, sd: float) -> FloatArray:
    """Levels on both sides of this one, in whole steps if it is whole."""
    # From half the level to one and a half times it, or a standard deviation each way if wider.
    step = max(abs(level), 2 * sd) / (_POINTS - 1) or 1.0
    if level % 1 == 0 and step > _LEAST_WHOLE_STEP:
        step = max(round(step), 1)
    levels = level + step * (np.arange(_POINTS, dtype=float) - _POINTS // 2)
    return levels[levels >= min(level, 0)]


def _draw_shortage(
    panel: "Axes", levels: FloatArray, level: float, unfilled: Any, in_stock: Any
) -> None:
    shares = np.array([unfilled, 1 - np.asarray(in_stock)])
    panel.plot(levels, shares[0], ".-", color=BLUE, label="demand not met from stock")
    panel.plot(levels, shares[1], ".-", color=ORANGE, label="periods with a shortage")
    panel.axvline(level, color=GREY, linestyle="--", label="this policy")
    if np.any(shares > 0):
        panel.set_yscale("log", nonpositive="mask")
    panel.set(ylabel="Share", title="Shortage against stock")


def _draw_line(
    curve: "Axes", path: "Axes", line: SerialSystem | AssemblySystem, periods: int, rng: Rng
) -> None:
    trace = line.trace(periods, rng=rng)
    if isinstance(line, AssemblySystem):
        given = next(stage.base_stock for stage in line.stages.values() if stage.feeds is None)
    else:
        given = line.base_stock[0] if line.base_stock else None
    level = float(given or 0)
    levels = _around(level, line.demand.variance**0.5)
    unfilled, in_stock = (
        line.curve(measure, levels=levels, rtol=_RTOL, rng=rng).value
        for measure in ("unfilled_fraction", "in_stock_probability")
    )
    _draw_shortage(curve, levels, level, unfilled, in_stock)
    curve.set_xlabel("Level of the final stage (all levels move together)")
    path.step(range(periods), trace.net_stock, color=BLUE, label="stock less backlog")
    path.step(range(periods), trace.demand, color=ORANGE, linewidth=0.8, label="demand")
    path.set(xlabel="Period", ylabel="Units")


def _draw_store(curve: "Axes", path: "Axes", store: ReorderSystem, periods: int, rng: Rng) -> None:
    trace = store.trace(periods, rng=rng)
    point, level = float(store.reorder_point or 0), float(store.order_up_to or 0)
    points = _around(point, float(trace.stock.std()))
    results = [
        store.replace(reorder_point=s, order_up_to=s + level - point).evaluate(n=_EVENTS, rng=rng)
        for s in points.tolist()
    ]
    unfilled = [1 - result.fill_rate.value for result in results]
    _draw_shortage(curve, points, point, unfilled, [r.in_stock_probability.value for r in results])
    curve.set_xlabel("Reorder point (both levels move together)")
    path.step(range(periods), trace.stock, color=BLUE, label="stock less backlog")
    path.step(range(periods), trace.position, color=ORANGE, linewidth=0.8, label="position")
    path.hlines([point, level], 0, periods, color=GREY, linestyle="--", label="s and S")
    path.set(xlabel="Period", ylabel="Units")


def _draw_shop(curve: "Axes", path: "Axes", shop: LostSalesSystem, periods: int, rng: Rng) -> None:
    """A policy may read more than the position, so its orders are shown as a path meets them."""
    trace = shop.trace(periods, rng=rng)
    days = len(shop.demand) if isinstance(shop.demand, tuple) else 1
    days = days if days <= _MOST_DAYS_APART else 1
    long = shop.trace(shop.lead_time + _POLICY_PERIODS, rng=rng)
    for day in range(days):
        pairs = np.column_stack([long.position, long.order])[day::days][shop.lead_time // days :]
        points, counts = np.unique(pairs, axis=0, return_counts=True)
        curve.scatter(
            points[:, 0],
            points[:, 1],
            s=4 + 60 * np.sqrt(counts / counts.sum()),
            color=f"C{day}" if days > 1 else BLUE,
            alpha=0.7,
            linewidths=0,
            label=f"day {day}" if days > 1 else "larger where more frequent",
        )
    curve.set_xlim(right=1.35 * long.position.max() or 1)  # room for the legend
    curve.set(xlabel="Stock and orders under way", ylabel="Order", title="What the policy orders")
    path.step(range(periods), trace.stock, color=BLUE, label="stock")
    path.step(range(periods), trace.lost, color=ORANGE, linewidth=0.8, label="demand lost")
    if shop.shelf_life:
        path.step(range(periods), trace.outdated, color=GREY, linewidth=0.8, label="outdated")
    path.set(xlabel="Period", ylabel="Units")


def _draw_shelves(
    curve: "Axes", path: "Axes", bank: PerishableSystem, events: int, rng: Rng
) -> None:
    scales = np.linspace(*_SUPPLY_RANGE, _POINTS)
    results = [
        bank.replace(supply=[scale * rate for rate in bank.supply.values()]).evaluate(
            n=_EVENTS, rng=rng
        )
        for scale in scales.tolist()
    ]
    lost = [result.total_lost_rate.value for result in results]
    curve.plot(scales, lost, ".-", color=BLUE, label="demand lost")
    outdated = [result.outdating_rate.value.sum() for result in results]
    curve.plot(scales, outdated, ".-", color=ORANGE, label="items outdated")
    curve.axvline(1, color=GREY, linestyle="--", label="this supply")
    curve.set(xlabel="Multiple of all supply", ylabel="Per unit of time", title="Loss and waste")
    trace = bank.trace(events, rng=rng)
    for product, stock in zip(trace.products, trace.stock.T, strict=True):
        # A dollar sign would start mathematics, and a leading underscore hide the label.
        label = " " + str(product).replace("$", r"\$")
        path.step(trace.time, stock, where="post", linewidth=1, label=label)
    path.set(xlabel="Time", ylabel="Items on the shelf")
