"""The plan as users get it: a table with a row for each item."""

from typing import Any

import numpy as np
import pandas as pd

from safestock.planning._arrays import Floats, Indices
from safestock.planning._demand import Calendar
from safestock.planning._output._remarks import CHECK, NOT_PLANNED, item_notes, reading_notes
from safestock.planning._policies import Plan
from safestock.planning._reading import History
from safestock.planning._request import Request

WEEKDAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAY_COLUMNS = [f"{name}_{day}" for name in ("order_up_to", "max_order") for day in WEEKDAYS]
_LEVELS = [
    "order_quantity",
    "reorder_point",
    "order_up_to",
    "max_order",
    "textbook_level",
    *WEEKDAY_COLUMNS,
]
_FIGURES = [
    "order_up_to",
    "safety_stock",
    "mean_demand",
    "sd_demand",
    "model",
    "fill_rate",
    "in_stock",
    "textbook_level",
]
_VALUES = ["stock_value", "order_value"]
_EXACT_INTEGERS = 2**53  # beyond it every float looks whole


def plan_table(plan: Plan, history: History, request: Request) -> pd.DataFrame:
    columns: dict[str, Any] = {**history.keys}
    if request.gives("on_hand"):
        columns["order_quantity"] = plan.order_quantity
    if any(settings.setup_cost is not None for settings in request.kinds):
        columns["reorder_point"] = plan.reorder_point
    names = [_FIGURES[0], *["max_order", "expected_waste"] * request.expires, *_FIGURES[1:]]
    columns |= {name: getattr(plan, name) for name in names}
    if any(name.endswith("by weekday") for name in set(plan.model)):
        days = zip(WEEKDAY_COLUMNS, [*plan.weekday_levels.T, *plan.weekday_caps.T], strict=True)
        columns |= {name: levels for name, levels in days if not np.isnan(levels).all()}
    for name in columns.keys() & _LEVELS:
        if np.all(columns[name] % 1 == 0) and np.abs(columns[name]).max() < _EXACT_INTEGERS:
            columns[name] = columns[name].astype(np.int64)
    if request.gives("on_hand") and request.gives("unit_cost"):
        columns["stock_value"] = request.stock["on_hand"] * request.stock["unit_cost"]
        columns["order_value"] = plan.order_quantity * request.stock["unit_cost"]
    columns |= _dates(Calendar.of(history), plan.window)

    notes = item_notes(plan, history, request)
    table = pd.DataFrame(columns | {"period": history.period, "notes": notes})
    table.attrs["notes"] = reading_notes(history, request)
    if values := totals(table):
        table.attrs["totals"] = values
    return table


def _dates(calendar: Calendar, windows: Floats) -> dict[str, Any]:
    """The first and last day of the demand that each level covers; blank where there is none."""
    if calendar.anchor is None:
        return {}
    lengths = np.nan_to_num(windows).astype(int)
    slots = calendar.coming(max(lengths.max(), 1))
    ends = np.array(["", *map(str, calendar.first_day(slots + 1) - np.timedelta64(1, "D"))], object)
    starts = np.array(["", str(calendar.first_day(slots)[0])], object)
    return {"covers_from": starts[np.sign(lengths)], "covers_to": ends[lengths]}


def totals(table: pd.DataFrame) -> dict[str, float]:
    return {name: float(table[name].sum()) for name in _VALUES if name in table}


def urgency(table: pd.DataFrame) -> Indices:
    """0 for a level to check, 1 for an item without one, 2 for other notes, and 3 for none."""
    notes = table["notes"]
    kinds = [notes.str.startswith(CHECK), notes.str.startswith(NOT_PLANNED), notes != ""]
    return np.select([kind.to_numpy(bool) for kind in kinds], [0, 1, 2], 3)


def is_plan_table(table: pd.DataFrame) -> bool:
    return {"item", *_FIGURES, "period", "notes"} <= set(table.columns)
