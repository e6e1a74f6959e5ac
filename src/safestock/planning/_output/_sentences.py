"""How to use a plan, and how it fared, in plain sentences."""

import calendar

import numpy as np
import pandas as pd

from safestock.planning._backtest import Verdict
from safestock.planning._output._display import percent
from safestock.planning._output._table import WEEKDAY_COLUMNS
from safestock.planning._reading import History
from safestock.planning._request import Request


def instructions(table: pd.DataFrame, history: History, request: Request) -> list[str]:
    """When to order and how much."""
    period, asked = history.period, set(request.settings.values())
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
    weekdays, week = history.weekdays, history.week
    if weekdays is not None and week is not None and table.columns.isin(WEEKDAY_COLUMNS).any():
        day = calendar.day_name[week[np.searchsorted(week, weekdays[-1] + 1) % len(week)]]
        sentences.append(
            f"Demand follows the weekday: order_up_to is for the {day} after the history ends, "
            "and the other days have their own levels."
        )
    return sentences


def findings(verdict: Verdict | None) -> list[str]:
    """What the backtest achieved, and whether it can bear the target out."""
    if verdict is None:
        return ["The history is too short to test the plan, so the target is unproven."]
    name = "a fill rate" if verdict.measure == "fill_rate" else "an in-stock share"
    source = "A quick backtest" if verdict.is_quick else "The backtest"
    source += " of the demand model alone" * verdict.ignores_policy
    ours, theirs, promised = map(percent, (verdict.achieved, verdict.textbook, verdict.promised))
    sentences = [
        f"{source} ({verdict.windows:,} windows) achieved {name} of {ours} against "
        f"{promised} promised; the textbook rule achieved {theirs}."
    ]
    if verdict.falls_short:
        sentences.append(
            "That falls short: demand has changed in ways that its past did not show, "
            "such as new items or single large orders."
        )
    if verdict.is_beyond_history:
        sentences.append(
            f"A target of {promised} is beyond what this history can show: it rests on "
            "the fitted demand law."
        )
    return sentences
