"""Figures 2 to 4 of Liu, Adan and Perry (2010), with the true values in them."""

import numpy as np
from matplotlib.figure import Figure

from benchmarks.perishable.errors import LABELS, QUANTITIES, per_cent_error, stock_and_loss
from safestock.perishable import Shelf
from tests.perishable.systems import pair

STYLES = {"poisson": "s:", "exponential": "^-.", "three_moment": "o--", "exact": "k-"}


def figure_2() -> Figure:
    figure, rates = Figure(figsize=(5.5, 5), layout="constrained"), np.linspace(0.01, 20, 120)
    scv = [[Shelf(supply=a, demand=b, shelf_life=1).on_scv for a in rates] for b in rates]
    axes = figure.subplots()
    axes.clabel(axes.contour(rates, rates, scv, levels=[1, 1.25, 1.5, 2, 3, 5, 7, 10]))
    axes.set(xlabel="supply", ylabel="demand", title="Figure 2: SCV of the ON period")
    return figure


def figure_3() -> Figure:
    figure, rates = Figure(figsize=(10, 4), layout="constrained"), 2.0 ** np.arange(-2, 8)
    panels = figure.subplots(1, 2)
    for method in LABELS:
        errors = np.array([per_cent_error(pair(1, 1, rate, rate), method) for rate in rates])
        for axes, column in zip(panels, errors.T, strict=True):
            axes.semilogx(rates, column, STYLES[method], label=LABELS[method], base=2)
    for axes, quantity in zip(panels, QUANTITIES, strict=True):
        axes.set(xlabel="supply and demand of B", ylabel=f"error in {quantity}, %")
    panels[0].legend()
    figure.suptitle("Figure 3: relative errors, with supply and demand of A both 1")
    return figure


def figure_4() -> Figure:
    figure, ratios = Figure(figsize=(10, 7), layout="constrained"), np.linspace(0.5, 1.5, 21)
    series = {
        "supply of B (demand 30)": {30 * ratio: pair(25, 20, 30 * ratio, 30) for ratio in ratios},
        "demand of B (supply 40)": {40 / ratio: pair(25, 20, 40, 40 / ratio) for ratio in ratios},
    }
    grid = figure.subplots(2, 2)
    for panels, (label, systems) in zip(grid, series.items(), strict=True):
        for method in LABELS:
            values = np.array([stock_and_loss(system, method) for system in systems.values()])
            for axes, column, quantity in zip(panels, values.T, QUANTITIES, strict=True):
                axes.plot(list(systems), column, STYLES[method], label=LABELS[method], markersize=3)
                axes.set(xlabel=label, ylabel=quantity)
    grid[0, 0].legend()
    figure.suptitle("Figure 4: the realistic setting, with supply 25 and demand 20 of A")
    return figure


FIGURES = {2: figure_2, 3: figure_3, 4: figure_4}
