"""The plan as users get it: a table with a row for each item."""

from typing import Any

import numpy as np
import pandas as pd

from safestock.planning._output._remarks import item_remarks, reading_notes
from safestock.planning._policies import Plan
from safestock.planning._reading import History
from safestock.planning._request import Request

WEEKDAY_COLUMNS = [
    f"order_up_to_{day}" for day in ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
]
_LEVELS = ["reorder_point", "order_up_to", "textbook_level", *WEEKDAY_COLUMNS]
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
_EXACT_INTEGERS = 2**53  # beyond it every float looks whole


def plan_table(plan: Plan, history: History, request: Request) -> pd.DataFrame:
    columns: dict[str, Any] = {**history.keys}
    if any(settings.setup_cost is not None for settings in request.settings.values()):
        columns["reorder_point"] = plan.reorder_point
    columns |= {name: getattr(plan, name) for name in _FIGURES}
    if any(name.endswith("by weekday") for name in plan.model):
        days = zip(WEEKDAY_COLUMNS, plan.weekday_levels.T, strict=True)
        columns |= {name: levels for name, levels in days if not np.isnan(levels).all()}
    for name in columns.keys() & _LEVELS:
        if np.all(columns[name] % 1 == 0) and np.abs(columns[name]).max() < _EXACT_INTEGERS:
            columns[name] = columns[name].astype(np.int64)

    remarks = item_remarks(history, request)
    remarks |= {item: [f"not planned: {why}"] for item, why in plan.failures.items()}
    notes = ["; ".join(remarks.get(item, ())) for item in range(len(history.items))]
    table = pd.DataFrame(columns | {"period": history.period, "notes": notes})
    table.attrs["notes"] = reading_notes(history, request)
    return table


def is_plan_table(table: pd.DataFrame) -> bool:
    return {"item", *_FIGURES, "period", "notes"} <= set(table.columns)
