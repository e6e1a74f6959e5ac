"""Periods without any demand: closed or unrecorded, but only where chance cannot explain them."""

import math

import numpy as np

from safestock.planning._arrays import Floats, Mask
from safestock.planning._reading._calendar import weekday

_UNLIKELY = 0.002
_WEEKENDS = ([6], [5, 6], [4, 5], [0], [0, 6])  # as likely to be closed as all other sets together
_BUSY = 8  # units in a period, from which one without any is remarkable
_STRETCH = 5  # periods between holes, on average; shorter bursts of sales are lumpy demand
_RARELY_EMPTY = 0.25  # of the periods; where more are, even long gaps come of lumpy demand


def closed_weekdays(dates: Floats, totals: Floats) -> list[int]:
    """Weekdays that never have demand."""
    day, empty = weekday(dates), totals == 0
    never = [d for d in range(7) if np.any(day == d) and empty[day == d].all()]
    others = ~np.isin(day, never)
    days, open_days, selling = len(day), int(others.sum()), int(np.sum(~empty))
    if not selling or days - open_days < 2:
        return []
    # That all days with demand should miss these weekdays, or any other set as large.
    chance = np.sum(np.log(open_days - np.arange(selling)) - np.log(days - np.arange(selling)))
    chance += 0 if never in _WEEKENDS else math.log(math.comb(7, len(never)))
    if selling >= 8 and _far_from_zero(totals[others]):
        chance = min(chance, (days - open_days) * math.log(0.5 / (open_days + 1)))
    return never if chance < math.log(_UNLIKELY) else []


def holes(empty: Mask, unlisted: Mask) -> Mask:
    """Runs of periods without a row, in a file that otherwise has rows for nearly all."""
    edges = np.flatnonzero(np.diff(unlisted, prepend=False, append=False))
    starts, lengths = edges[::2], edges[1::2] - edges[::2]
    found = np.zeros(len(empty), bool)
    # The least length from which runs stand out against the gaps that are shorter.
    for least in np.unique(lengths[lengths >= 3]):
        inside = lengths[lengths >= least].sum()
        share = (empty.sum() - inside + 1) / (len(empty) - inside + 2)
        is_sustained = len(empty) - inside >= _STRETCH * (np.sum(lengths >= least) + 1)
        if is_sustained and share < _RARELY_EMPTY and share**least * len(empty) < _UNLIKELY:
            for start, length in zip(starts, lengths, strict=True):
                found[start : start + length] = length >= least
            break
    return found


def closed_periods(demand: Floats, empty: Mask, unlisted: Mask) -> Mask:
    """Single periods without any demand."""
    share = empty.mean()
    if not 0 < share < 1:
        return empty & False
    selling = np.count_nonzero(demand > 0, axis=1) / len(empty)
    if share <= _RARELY_EMPTY and np.prod(1 - selling) < share / 20:
        return empty
    # With few items, go by how far the other periods' totals stay from zero.
    totals = np.nansum(demand, axis=0)[~empty]
    if _far_from_zero(totals) and share <= _RARELY_EMPTY:
        return empty if share <= 0.05 else empty & unlisted
    return empty & unlisted if selling.sum() > 5 * (1 - share) and share <= 0.5 else empty & False


def _far_from_zero(totals: Floats) -> bool:
    return bool(totals.mean() > max(2.5 * totals.std(), _BUSY) and np.ptp(totals) > 0)
