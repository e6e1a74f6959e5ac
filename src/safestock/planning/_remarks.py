"""What a planner should know about an item before trusting its level."""

import re
from collections import defaultdict

import numpy as np

from safestock.planning._arrays import Floats, Mask
from safestock.planning._batches import Job
from safestock.planning._policies import Policies
from safestock.planning._reading import History
from safestock.planning._settings import Settings

_SHORT = 20  # recorded periods
_FENCE = 6  # interquartile ranges above the upper quartile of an item's sales
_BLOCK = 1000  # items at a time, to bound memory


def model_names(policies: Policies) -> list[str]:
    """Demand classes, with the cut-offs of Syntetos, Boylan and Croston (2005), and the law."""
    fitted = policies.forecast
    sparse, erratic = fitted.selling < 1 / 1.32, fitted.size_variation > 0.49
    kinds = np.select(
        [fitted.rate == 0, ~fitted.whole, sparse & erratic, sparse, erratic],
        ["no demand", "fractional", "lumpy", "intermittent", "erratic"],
        "smooth",
    )
    names = []
    for kind, lot, weekly in zip(
        kinds.tolist(), policies.lot, policies.follows_weekdays, strict=True
    ):
        law = "negative binomial" if lot else "gamma"
        details = f" in lots of {lot:.0f}" * bool(lot > 1) + ", by weekday" * bool(weekly)
        names.append(kind if kind == "no demand" else f"{kind}: {law}{details}")
    return names


def outliers(demand: Floats) -> Mask:
    """Demands far above the item's other sales."""
    sales = np.count_nonzero(demand > 0, axis=1)
    descending = -np.sort(-np.nan_to_num(demand), axis=1)
    ranks = np.rint(np.outer(np.maximum(sales - 1, 0), [0.25, 0.5, 0.75])).astype(int)
    upper, median, lower = np.take_along_axis(descending, ranks, axis=1).T
    counting_noise = np.where(median % 1 == 0, np.sqrt(median), 0)
    spread = np.maximum(upper - lower, np.maximum(counting_noise, median / 5))
    fence = np.where(sales >= 4, upper + _FENCE * spread, np.inf)
    return np.asarray(demand > fence[:, None])


def item_remarks(job: Job) -> dict[int, list[str]]:
    history = job.history
    remarks = defaultdict(list)
    for start in range(0, len(history.items), _BLOCK):
        for item, remark in _history_remarks(history, start):
            remarks[item].append(remark)
    recorded = np.count_nonzero(~np.isnan(history.demand), axis=1).tolist()
    for item, settings in enumerate(job.settings):
        if isinstance(settings, Settings) and item not in job.obstacles:
            if recorded[item] < max(_SHORT, 4 * settings.cover):
                remarks[item].append(f"short history ({recorded[item]} periods): law widened")
            if settings.is_rounded:
                remarks[item].append("lead time rounded up: this model needs whole periods")
            if 100 * recorded[item] * (1 - settings.target) < 1:
                remarks[item].append("the target is far beyond what this history can show")
    for item, remark in _name_remarks(history.items):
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
    for item in np.flatnonzero(unrecorded >= 3):
        remarks.append((item, f"no record since {history.label(-1 - int(unrecorded[item]))}"))
    # Among items that sell in numbers, one of only 0 and 1 may be a flag that no name gave away.
    binary = (peak == 1) & np.all((demand % 1 == 0) | ~seen, axis=1)
    if len(history.items) <= 50 and np.median(peak) >= 10:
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
    if len(wordy) <= len(names) / 10:
        remarks += [(item, "unlike the other codes: a fee or adjustment?") for item in wordy]
    return remarks
