"""What a planner should know about an item before trusting its level."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from safestock.planning._arrays import Mask
from safestock.planning._output._numbers import amount, counted
from safestock.planning._policies import Plan
from safestock.planning._reading import History
from safestock.planning._request import Request

NOT_PLANNED, CHECK = "not planned: ", "check this level: "  # how the gravest notes begin

# These limits are judgements that change no level. Each trades a doubt left unsaid against a note
# on so many items that nobody reads it.
_SHORT_PERIODS = 20  # a history is short below this many recorded periods,
_SHORT_INTERVALS = 4  # or this many protection intervals
_FAR_BEYOND = 100  # histories as long as the item's, for one shortage at the target
_FAR_ABOVE = 3  # times the most sold in any interval, and a unit more for each, for a level
_NEW_PERIODS = 52  # after which a launch is no longer news, unless half the history precedes it
_SILENT_PERIODS = 3  # unrecorded at the end; one or two may only be late
_FEW_ITEMS = 50  # in a larger file an item of 0 and 1 is most likely a slow seller,
_BUSY_PEAK = 10  # and so it is where the other items' peaks are below this
_ODD_ONE_IN = 10  # names without a digit stand out only if they are this rare

Remarks = Iterator[tuple[int, str]]


def reading_notes(history: History, request: Request) -> list[str]:
    """How the history and the items table were read."""
    return [*history.notes, *request.notes]


def item_notes(plan: Plan, history: History, request: Request) -> list[str]:
    """Each item's remarks, the gravest first."""
    notes = [""] * len(history.items)
    for remarks in (
        _level_remarks(plan, history),
        _life_remarks(plan, history),
        _history_remarks(plan, history),
        _request_remarks(plan, request),
        _name_remarks(history.names),
    ):
        for item, remark in remarks:
            notes[item] += "; " * bool(notes[item]) + remark
    for item, why in plan.failures.items():
        notes[item] = NOT_PLANNED + why
    return notes


def _where(which: Mask) -> list[int]:
    return np.flatnonzero(which).tolist()


def _level_remarks(plan: Plan, history: History) -> Remarks:
    # A reorder point is what covers the interval; the lot above it, and stock built ahead, do not.
    level = np.fmin(plan.reorder_point, plan.order_up_to) - plan.built_ahead
    for item in _where(level > _FAR_ABOVE * (plan.largest + (plan.step > 0))):
        span, most = counted(plan.window[item], history.period), amount(plan.largest[item])
        yield item, f"{CHECK}the most sold in {span} is {most}"
    for item in _where(plan.built_ahead > 0):
        yield item, f"holds {amount(plan.built_ahead[item])} for a peak beyond the capacity"


def _life_remarks(plan: Plan, history: History) -> Remarks:
    periods = history.demand.shape[1]
    for item in _where(plan.age <= max(_NEW_PERIODS, periods / 2)):
        launch = history.label(-int(plan.age[item]))
        yield item, f"new since {launch}: the zeros before that are not history"
    for item in _where(plan.silence > 0):
        last = history.label(int(np.flatnonzero(history.demand[item] > 0)[-1]))
        outcome = "out of stock, or ending?" if plan.mean_demand[item] else "taken as discontinued"
        yield item, f"no demand since {last}: {outcome}"
    for item in _where((plan.sd_demand == 0) & (plan.mean_demand > 0)):
        yield item, "demand never varies, so no stock is held against that"


def _history_remarks(plan: Plan, history: History) -> Remarks:
    for item in _where(plan.outliers > 0):
        count, at = plan.outliers[item], int(plan.largest_outlier[item])
        which = "outlier" if count == 1 else f"{count:.0f} outliers, the largest"
        yield item, f"{which} of {history.demand[item, at]:,.10g} ({history.label(at)}), kept"
    for item in _where(plan.peak == 0):
        yield item, "no demand recorded"
    for item in _where(plan.unrecorded >= _SILENT_PERIODS):
        yield item, f"no record since {history.label(-1 - int(plan.unrecorded[item]))}"
    # Among items that sell in numbers, one of only 0 and 1 may be a flag that no name gave away.
    if len(history.items) <= _FEW_ITEMS and np.median(np.nan_to_num(plan.peak)) >= _BUSY_PEAK:
        for item in _where((plan.peak == 1) & (plan.step == 1)):
            yield item, "only 0 and 1: is it a flag?"


def _request_remarks(plan: Plan, request: Request) -> Remarks:
    recorded = np.fmin(plan.recorded, plan.age)
    for item in _where(recorded < np.maximum(_SHORT_PERIODS, _SHORT_INTERVALS * plan.window)):
        if plan.sd_demand[item] > 0:
            yield item, f"short history ({recorded[item]:.0f} periods): law widened"
    if any(settings.is_rounded for settings in request.kinds):
        for item, settings in request.settings.items():
            if settings.is_rounded:
                which = "review period" if settings.review_period % 1 else "lead time"
                yield item, f"{which} rounded up: this model needs whole periods"
    if request.expires:
        for item, settings in request.settings.items():
            if (settings.shelf_life or 0) > settings.used_life:
                yield item, f"shelf life rounded down to {settings.used_life}"
            if settings.orders_afresh:
                yield item, "expires before the next delivery: order the level, whatever the stock"
            if plan.expected_waste[item] > plan.mean_demand[item]:
                yield item, "more is expected to expire than to sell: is the target worth it?"
    least_risk = min(1 - settings.target for settings in request.kinds)
    for item in _where(_FAR_BEYOND * plan.recorded * least_risk < 1):
        if _FAR_BEYOND * plan.recorded[item] * (1 - request.settings[item].target) < 1:
            yield item, "the target is far beyond what this history can show"
    if request.gives("on_hand"):
        for item in _where(np.isnan(request.position)):
            yield item, "no on_hand in the items table, so no order"
        if request.gives("unit_cost"):
            for item in _where(np.isnan(request.stock["unit_cost"]) & ~np.isnan(request.position)):
                yield item, "no unit_cost, so not in the totals"


def _name_remarks(names: list[str]) -> Remarks:
    folded = [name.casefold().lstrip("0") for name in names]
    if len(set(folded)) < len(names):
        alike = defaultdict(list)
        for item, name in enumerate(folded):
            alike[name].append(item)
        for group in alike.values():
            for item in group if len(group) > 1 else ():
                other = names[group[group[0] == item]]
                twin = "another item of this name" if other == names[item] else repr(other)
                yield item, f"kept apart from {twin}"
    digits = map(re.compile(r"\d").search, names)
    wordy = [item for item, digit in enumerate(digits) if not digit]
    if len(wordy) <= len(names) / _ODD_ONE_IN:
        for item in wordy:
            yield item, "unlike the other codes: a fee or adjustment?"
