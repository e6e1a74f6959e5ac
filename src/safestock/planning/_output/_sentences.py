"""What a plan adds up to and how to use it, in plain sentences."""

import calendar

import pandas as pd

from safestock.planning._demand import Calendar
from safestock.planning._output._numbers import counted, money, rough
from safestock.planning._output._remarks import CHECK
from safestock.planning._output._table import WEEKDAY_COLUMNS, totals
from safestock.planning._reading import History
from safestock.planning._request import Request, Settings

_NOTHING_ON_ORDER = (
    "These orders assume that nothing is on its way, as the items table gives no on_order."
)


def tally(table: pd.DataFrame) -> list[str]:
    sentences, values = [], totals(table)
    if "order_quantity" in table:
        ordered = f"{int((table['order_quantity'] > 0).sum()):,} of {counted(len(table), 'item')}"
        worth = values and (
            f", worth {money(values['order_value'])} in all. "
            f"The stock on hand is worth {money(values['stock_value'])}"
        )
        sentences.append(f"To order now: {ordered}{worth or ''}.")
    if "expected_waste" in table and (demand := table["mean_demand"].sum()):
        waste = table["expected_waste"].sum()
        sentences.append(
            f"Expected to expire: {rough(waste)} a {table['period'].iloc[0]} in all, against a "
            f"demand of {rough(demand)}."
        )
    if failed := int(table["order_up_to"].isna().sum()):
        sentences.append(f"Not planned: {failed:,} of {len(table):,} items; their notes say why.")
    if flagged := int(table["notes"].str.startswith(CHECK).sum()):
        sentences.append(f"Levels far beyond anything sold, to be checked: {flagged:,}.")
    return sentences


def instructions(table: pd.DataFrame, history: History, request: Request) -> list[str]:
    """When to order and how much."""
    period, asked = history.period, set(request.kinds)
    reviews = {settings.used_review for settings in asked}
    afresh = any(settings.orders_afresh for settings in asked)
    sentences = [_rule(asked, period if reviews == {1} else "review period")]
    has_pipeline = any(max(s.lead_times) > 0 and not s.orders_afresh for s in asked)
    if has_pipeline and request.gives("on_hand") and not request.gives("on_order"):
        sentences.insert(0, _NOTHING_ON_ORDER)
    if request.loses_sales:
        some = "" if all(settings.lost_sales for settings in asked) else " of the items so marked"
        oldest = ", and the oldest goods are sold first" * request.expires
        sentences.append(f"Unmet demand{some} is taken to be lost{oldest}.")
    if len(targets := {(settings.by_fill_rate, settings.target) for settings in asked}) == 1:
        by_fill_rate, target = targets.pop()
        cycles = f"{period}s" if reviews == {1} else "review periods"
        aim = "of demand from stock" if by_fill_rate else f"of {cycles} without a shortage"
        sentences.append(
            f"The aim is to {'meet' if by_fill_rate else 'end'} {100 * target:.12g}% {aim}."
        )
    if len(covers := {s.cover for s in asked}) == len(reviews) == 1 and not afresh:
        average = " on average" * any(len(settings.lead_times) > 1 for settings in asked)
        review = reviews.pop()
        rest = (
            f"one {period} more" if review == 1 else f"a review period of {counted(review, period)}"
        )
        span = counted(covers.pop(), period) + average
        sentences.append(f"A level covers {span}: the lead time and {rest}.")
    elif len(covers) > 1 and not afresh:
        span = f"{min(covers):,g} to {counted(max(covers), period)}"
        sentences.append(f"A level covers from {span}: its item's lead time and review period.")
    # Where a comma is the decimal mark, 2,5 may have been meant as one number.
    if len(times := {s.lead_times for s in asked}) == 1 and len(pair := times.pop()) == 2:
        sentences.append(
            f"The lead time is {pair[0]:g} or {pair[1]:g} {period}s, equally often; "
            "a fraction is written with a point, as 2.5."
        )
    if "covers_to" in table and len(ends := table["covers_to"][table["covers_to"] != ""]):
        end = ends.max() + " at the latest" * (ends.nunique() > 1)
        sentences.append(
            f"The plan holds for an order on {table['covers_from'].max()}, and covers demand until "
            f"{end}. Plan again at each review, as levels move with demand and the season."
        )
    if table.columns.isin(WEEKDAY_COLUMNS).any():
        days = Calendar.of(history)
        day = calendar.day_name[days.weekdays(days.coming(1))[0]]
        sentences.append(
            f"Demand follows the weekday: order_up_to is for the {day} after the history ends, "
            "and the other days of that week have their own levels."
        )
    return sentences


def _rule(asked: set[Settings], cycle: str) -> str:
    if all(settings.orders_afresh for settings in asked):
        return f"Each delivery expires before the next, so order all of order_up_to each {cycle}."
    owed = "" if all(settings.lost_sales for settings in asked) else ", less backorders"
    check = f"At the start of each {cycle}, add up stock on hand and on order{owed}."
    if all(settings.setup_cost is None for settings in asked):
        rule = "Order what brings that up to order_up_to"
    else:
        rule = "If that is below reorder_point, order what brings it up to order_up_to"
        if any(settings.setup_cost is None for settings in asked):
            rule += f" (an item without a reorder_point is topped up every {cycle})"
    packs, minimums = any(s.pack for s in asked), any(s.min_order for s in asked)
    if limits := ["in whole packs"] * packs + ["at least the minimum"] * minimums:
        rule += f", {' and '.join(limits)}"
    if any(settings.capacity is not None for settings in asked):
        rule += f", but no more than the capacity; what is left over is ordered the next {cycle}"
    fresh = " Of goods that expire, order no more than max_order at a time."
    return f"{check} {rule}.{fresh * any(settings.used_life > 0 for settings in asked)}"
