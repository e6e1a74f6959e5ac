"""What a planner should know about an item before trusting its level."""

import re
from collections import defaultdict

import numpy as np

from safestock.planning._demand import outliers
from safestock.planning._reading import History
from safestock.planning._request import Request

_BLOCK = 1000  # items at a time, to bound memory

# These limits are judgements that change no level. Each trades a doubt left unsaid against a note
# on so many items that nobody reads it.
_SHORT_PERIODS = 20  # a history is short below this many recorded periods,
_SHORT_INTERVALS = 4  # or this many protection intervals
_FAR_BEYOND = 100  # histories as long as the item's, for one shortage at the target
_SILENT_PERIODS = 3  # unrecorded at the end; one or two may only be late
_FEW_ITEMS = 50  # in a larger file an item of 0 and 1 is most likely a slow seller,
_BUSY_PEAK = 10  # and so it is where the other items' peaks are below this
_ODD_ONE_IN = 10  # names without a digit stand out only if they are this rare


def reading_notes(history: History, request: Request) -> list[str]:
    """How the history and the items table were read."""
    return [*history.notes, *request.notes]


def item_remarks(history: History, request: Request) -> dict[int, list[str]]:
    remarks = defaultdict(list)
    for start in range(0, len(history.items), _BLOCK):
        for item, remark in _history_remarks(history, start):
            remarks[item].append(remark)
    recorded = np.count_nonzero(~np.isnan(history.demand), axis=1).tolist()
    for item, settings in request.settings.items():
        if recorded[item] < max(_SHORT_PERIODS, _SHORT_INTERVALS * settings.cover):
            remarks[item].append(f"short history ({recorded[item]} periods): law widened")
        if settings.is_rounded:
            remarks[item].append("lead time rounded up: this model needs whole periods")
        if _FAR_BEYOND * recorded[item] * (1 - settings.target) < 1:
            remarks[item].append("the target is far beyond what this history can show")
    for item, remark in _name_remarks(history.names):
        remarks[item].append(remark)
    return remarks


def _history_remarks(history: History, start: int) -> list[tuple[int, str]]:
    demand = history.demand[start : start + _BLOCK]
    seen, unusual, peak = ~np.isnan(demand), outliers(demand), np.nan_to_num(demand).max(axis=1)
    remarks = []
    for item in np.flatnonzero(unusual.any(axis=1)):
        count, at = unusual[item].sum(), int(np.nanargmax(demand[item]))
        which = "outlier" if count == 1 else f"{count} outliers, the largest"
        remarks.append((item, f"{which} of {peak[item]:,.10g} ({history.label(at)}), kept"))
    remarks += [(item, "no demand recorded") for item in np.flatnonzero(seen.any(1) & (peak == 0))]
    unrecorded = seen[:, ::-1].argmax(axis=1)
    for item in np.flatnonzero(unrecorded >= _SILENT_PERIODS):
        remarks.append((item, f"no record since {history.label(-1 - int(unrecorded[item]))}"))
    # Among items that sell in numbers, one of only 0 and 1 may be a flag that no name gave away.
    binary = (peak == 1) & np.all((demand % 1 == 0) | ~seen, axis=1)
    if len(history.items) <= _FEW_ITEMS and np.median(peak) >= _BUSY_PEAK:
        remarks += [(item, "only 0 and 1: is it a flag?") for item in np.flatnonzero(binary)]
    return [(start + int(item), remark) for item, remark in remarks]


def _name_remarks(names: list[str]) -> list[tuple[int, str]]:
    alike = defaultdict(list)
    for item, name in enumerate(names):
        alike[name.casefold()].append(item)
    remarks = []
    for group in alike.values():
        for item in group if len(group) > 1 else ():
            other = names[group[group[0] == item]]
            twin = "another item of this name" if other == names[item] else repr(other)
            remarks.append((item, f"kept apart from {twin}"))
    wordy = [item for item, name in enumerate(names) if not re.search(r"\d", name)]
    if len(wordy) <= len(names) / _ODD_ONE_IN:
        remarks += [(item, "unlike the other codes: a fee or adjustment?") for item in wordy]
    return remarks
