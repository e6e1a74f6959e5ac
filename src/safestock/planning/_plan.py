"""The plan: a table with a row for each item."""

import calendar
from typing import Any

import numpy as np
import pandas as pd

from safestock._engine import Progress
from safestock.planning._arrays import Floats
from safestock.planning._batches import Batch, Job
from safestock.planning._levels import textbook_level
from safestock.planning._policies import find_policies, weekday_levels
from safestock.planning._remarks import item_remarks, model_names
from safestock.planning._settings import Settings

WEEKDAY_COLUMNS = [
    f"order_up_to_{day}" for day in ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
]
LEVEL_COLUMNS = ["reorder_point", "order_up_to", "textbook_level", *WEEKDAY_COLUMNS]
_COLUMNS = [
    "item",
    "reorder_point",
    "order_up_to",
    "safety_stock",
    "mean_demand",
    "sd_demand",
    "model",
    "fill_rate",
    "in_stock",
    "textbook_level",
    *WEEKDAY_COLUMNS,
    "period",
    "notes",
]


def make_plan(job: Job, progress: Progress = False) -> pd.DataFrame:
    history = job.history
    parts = [part.set_axis(items) for items, part in job.run(_plan_batch, progress)]
    table = pd.concat(parts) if parts else pd.DataFrame()
    table = table.reindex(index=pd.RangeIndex(len(history.items)), columns=_COLUMNS)

    remarks = item_remarks(job)
    for item, why in (table["notes"].dropna().to_dict() | job.obstacles).items():
        remarks[item] = [f"not planned: {why}"]  # type: ignore[index]
    table["item"], table["period"] = history.items, history.period
    table["model"] = [name if isinstance(name, str) else "" for name in table["model"]]
    table["notes"] = ["; ".join(remarks.get(item, ())) for item in range(len(table))]

    unused = [name for name in WEEKDAY_COLUMNS if table[name].isna().all()]
    if not table["model"].str.endswith("by weekday").any():
        unused = WEEKDAY_COLUMNS
    if not any(isinstance(s, Settings) and s.setup_cost is not None for s in job.settings):
        unused = [*unused, "reorder_point"]
    table = table.drop(columns=unused)
    for name in table.columns.intersection(LEVEL_COLUMNS):
        if (table[name] % 1 == 0).all() and table[name].abs().max() < 2**53:
            table[name] = table[name].astype(np.int64)
    table.attrs["notes"] = list(history.notes)
    return table


def instructions(job: Job, table: pd.DataFrame) -> list[str]:
    """When to order and how much, in plain sentences."""
    period, asked = job.history.period, {s for s in job.settings if isinstance(s, Settings)}
    check = f"At the start of each {period}, add up stock on hand and on order, less backorders."
    if all(settings.setup_cost is None for settings in asked):
        rule = "Order what brings that up to order_up_to"
    else:
        rule = "If that is below reorder_point, order what brings it up to order_up_to"
        if any(settings.setup_cost is None for settings in asked):
            rule += f" (an item without a reorder_point is topped up every {period})"
    if any(settings.capacity is not None for settings in asked):
        rule += f", but no more than the capacity; what is left over is ordered the next {period}"
    sentences = [f"{check} {rule}."]
    if len(targets := {(settings.by_fill_rate, settings.target) for settings in asked}) == 1:
        by_fill_rate, target = targets.pop()
        aim = "of demand from stock" if by_fill_rate else f"of {period}s without a shortage"
        sentences.append(
            f"The aim is to {'meet' if by_fill_rate else 'end'} {100 * target:.12g}% {aim}."
        )
    if len(covers := {settings.cover for settings in asked}) == 1:
        average = " on average" * any(len(settings.lead_times) > 1 for settings in asked)
        cover = covers.pop()
        span = f"{cover:.3g} {period}{'s' * (cover != 1)}{average}"
        sentences.append(f"A level covers {span}: the lead time and one {period} more.")
    # Where a comma is the decimal mark, 2,5 may have been meant as one number.
    if len(times := {s.lead_times for s in asked}) == 1 and len(pair := times.pop()) == 2:
        sentences.append(
            f"The lead time is {pair[0]:g} or {pair[1]:g} {period}s, equally often; "
            "a fraction is written with a point, as 2.5."
        )
    weekdays, week = job.history.weekdays, job.history.week
    if weekdays is not None and week is not None and table.columns.isin(WEEKDAY_COLUMNS).any():
        day = calendar.day_name[week[np.searchsorted(week, weekdays[-1] + 1) % len(week)]]
        sentences.append(
            f"Demand follows the weekday: order_up_to is for the {day} after the history ends, "
            "and the other days have their own levels."
        )
    return sentences


def _plan_batch(batch: Batch) -> pd.DataFrame:
    policies = find_policies(batch)
    variances: Floats = np.array([settings.lead_time_variance for settings in batch.settings])
    floor = np.where(np.isnan(policies.reorder_point), policies.order_up_to, policies.reorder_point)
    columns: dict[str, Any] = {
        "reorder_point": policies.reorder_point,
        "order_up_to": policies.order_up_to,
        "safety_stock": floor - policies.mean * batch.cover,
        "mean_demand": policies.mean,
        "sd_demand": np.sqrt(policies.mean * policies.dispersion),
        "model": model_names(policies),
        "fill_rate": policies.fill_rate,
        "in_stock": policies.in_stock,
        "textbook_level": textbook_level(batch.demand, batch.cover, variances, batch.target),
        "notes": pd.Series(policies.failures, range(len(batch.items)), dtype=object),
    }
    columns |= dict(zip(WEEKDAY_COLUMNS, weekday_levels(batch, policies).T, strict=True))
    return pd.DataFrame(columns)
