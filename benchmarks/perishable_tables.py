"""Tables 1 to 3 and Figures 2 to 4 of Liu, Adan and Perry (2010), with the true values beside them.

Run as `python -m benchmarks.perishable_tables [--output FOLDER]`.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from safestock import PerishableSystem
from safestock.perishable import Shelf
from tests.perishable.systems import APPROXIMATIONS, CASES, from_case, pair

LABELS = {"poisson": "PA", "exponential": "EA", "three_moment": "M3A", "exact": "true"}
STYLES = {"poisson": "s:", "exponential": "^-.", "three_moment": "o--", "exact": "k-"}
QUANTITIES = "stock of A", "lost demand"


def stock_and_loss(system: PerishableSystem, method: str) -> np.ndarray:
    found = system.evaluate(method=method)
    return np.array([found.stock.value[0], found.total_lost_rate.value])


def per_cent_error(system: PerishableSystem, method: str) -> np.ndarray:
    return 100 * (stock_and_loss(system, method) / stock_and_loss(system, "exact") - 1)


def rows_of(table: int) -> list[dict]:
    return [case for case in CASES if case["name"].startswith(f"table{table}")]


def heading(title: str, groups: str, columns: str) -> None:
    print(f"\n{title}\n{'':39}{groups}\nsupply B demand B    eta    SCV  phases{columns}")


def row_start(case: dict) -> str:
    system = from_case(case)
    signs, phases = system.diagnostics(), len(system.shelf("A").demand[0]) - 1
    return (
        f"{case['supply'][1]:8g}{case['demand'][1]:9g}{signs.eta[0]:7.2f}{signs.scv[0]:7.2f}"
        f"{phases:3} ({case['printed']['phases']:2})"
    )


def print_comparison(table: int) -> None:
    heading(
        f"Table {table}: three moments (M3A) and the truth; printed values are in brackets",
        "".join(f"{quantity:^37}" for quantity in QUANTITIES),
        f"{'M3A':>9}{'':9}{'true':>10}{'(sim.)':>9}" * 2,
    )
    for case in rows_of(table):
        system, printed, line = from_case(case), case["printed"], row_start(case)
        fitted, true = stock_and_loss(system, "three_moment"), stock_and_loss(system, "exact")
        for i, key in enumerate(["stock_a", "lost_rate"]):
            line += f"{fitted[i]:9.4f} ({printed[f'{key}_three_moment']:.4f})"
            line += f"{true[i]:10.6f} ({printed[f'{key}_simulated']:.4f})"
        print(line)


def print_errors() -> None:
    heading(
        "Table 2: errors in per cent of the true value",
        "".join(f"{quantity:^27}" for quantity in QUANTITIES),
        "".join(f"{LABELS[method]:>9}" for method in APPROXIMATIONS) * 2,
    )
    for case in rows_of(1):
        errors = np.array([per_cent_error(from_case(case), method) for method in APPROXIMATIONS])
        print(row_start(case) + "".join(f"{error:9.3f}" for error in errors.T.ravel()))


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=Path("build/figures"))
    folder = parser.parse_args().output
    folder.mkdir(parents=True, exist_ok=True)
    print_comparison(1)
    print_errors()
    print_comparison(3)
    print()
    for number, draw in [(2, figure_2), (3, figure_3), (4, figure_4)]:
        path = folder / f"perishable_figure_{number}.png"
        draw().savefig(path, dpi=120)
        print(f"Figure {number}: {path}")


if __name__ == "__main__":
    main()
