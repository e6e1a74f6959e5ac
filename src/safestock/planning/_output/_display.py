"""Tables as cells of text, the same in the terminal and in the report."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from safestock.planning._backtest import Backtest
from safestock.planning._output._numbers import amount, money, percent, rough

KEYS = ["item", "location"]


@dataclass(frozen=True)
class Display:
    headers: list[str]
    rows: list[list[str]]
    numeric: list[bool]


_FORMATS: dict[str, Callable[[Any], str]] = {
    **dict.fromkeys([*KEYS, "model", "notes", "rule"], str),
    **dict.fromkeys(["fill_rate", "in_stock", "promised"], percent),
    **dict.fromkeys(["safety_stock", "mean_demand", "mean_stock"], rough),
    **dict.fromkeys(["expected_waste", "mean_waste"], rough),
    **dict.fromkeys(["stock_value", "order_value"], money),
    "stock_at_equal_service": lambda stock: "none will do" if math.isinf(stock) else rough(stock),
    "relative_loss": lambda ratio: "" if math.isnan(ratio) else f"{ratio:.2f}",
}


def display(table: pd.DataFrame) -> Display:
    formats = [_FORMATS.get(name, amount) for name in table.columns]
    columns = [map(show, table[name].tolist()) for name, show in zip(table, formats, strict=True)]
    rows = [list(row) for row in zip(*columns, strict=True)]
    return Display(list(table.columns), rows, [show is not str for show in formats])


def display_summary(result: Backtest, measure: str) -> Display:
    """The `measure` that was promised stands next to the promise."""
    other = "in_stock" if measure == "fill_rate" else "fill_rate"
    shown = ["rule", "windows", "promised", measure, other, "mean_stock"]
    return display(
        result.summary.reset_index().filter(
            [*shown, "mean_waste", "stock_at_equal_service", "relative_loss"]
        )
    )
