"""Tables 1 to 3 and Figures 2 to 4 of Liu, Adan and Perry (2010), with true values."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from benchmarks.perishable.errors import LABELS, QUANTITIES, per_cent_error, stock_and_loss
from benchmarks.perishable.figures import FIGURES
from tests.perishable.systems import APPROXIMATIONS, CASES, from_case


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


def main(
    output: Annotated[Path, typer.Option(help="The figures' folder.")] = Path("build/figures"),
) -> None:
    output.mkdir(parents=True, exist_ok=True)
    print_comparison(1)
    print_errors()
    print_comparison(3)
    print()
    for number, draw in FIGURES.items():
        path = output / f"perishable_figure_{number}.png"
        draw().savefig(path, dpi=120)
        print(f"Figure {number}: {path}")
