"""Results as text, the same in the terminal and in the report."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from safestock.planning._backtest import Backtest
from safestock.planning._output._table import WEEKDAY_COLUMNS


@dataclass(frozen=True)
class Display:
    headers: list[str]
    rows: list[list[str]]
    numeric: list[bool]


def percent(share: float) -> str:
    """With enough digits to tell it from 100%."""
    if math.isnan(share):
        return ""
    # One decimal up to 99.8%, two up to 99.98%, and so on; ten reach the highest target.
    digits = min(max(1, math.ceil(-math.log10(1 - share) - 1.7)), 10) if share < 1 else 0
    return re.sub(r"(?<=\.\d)(\d*?)0+%", r"\1%", f"{share:.{digits}%}")


def amount(value: float) -> str:
    if math.isnan(value):
        return ""
    return f"{value:,.0f}" if value % 1 == 0 or abs(value) >= 1000 else f"{value:.4g}"


def _rough(value: float) -> str:
    if abs(value) < 1:
        return f"{value:.2g}"
    return f"{value:.1f}" if abs(value) < 1000 else amount(value)


_FORMATS: dict[str, Callable[[Any], str]] = {
    **dict.fromkeys(["item", "location", "model", "notes", "rule"], str),
    **dict.fromkeys(["fill_rate", "in_stock", "promised"], percent),
    **dict.fromkeys(["safety_stock", "mean_demand", "mean_stock"], _rough),
    "relative_loss": lambda ratio: "" if math.isnan(ratio) else f"{ratio:.2f}",
}


def display(table: pd.DataFrame) -> Display:
    formats = [_FORMATS.get(name, amount) for name in table.columns]
    columns = [map(show, table[name].tolist()) for name, show in zip(table, formats, strict=True)]
    rows = [list(row) for row in zip(*columns, strict=True)]
    return Display(list(table.columns), rows, [show is not str for show in formats])


def display_plan(table: pd.DataFrame) -> list[Display]:
    """The plan, and the weekday levels of the items that have them."""
    weekdays = [name for name in WEEKDAY_COLUMNS if name in table]
    hidden = [*weekdays, "sd_demand", "period"] + ["notes"] * (not any(table["notes"]))
    parts = [display(table.drop(columns=hidden))]
    varying = table[table["model"].str.endswith("by weekday")]
    if len(varying):
        short = {name: name.removeprefix("order_up_to_") for name in weekdays}
        parts.append(display(varying.filter(["item", "location", *weekdays]).rename(columns=short)))
    return parts


def display_summary(result: Backtest) -> Display:
    return display(result.summary.reset_index())
