"""A negative quantity takes back the order that it cancels, in that order's own period."""

import numpy as np

from safestock.planning._arrays import Floats, Indices

_LOOK_BACK = 1000  # of the item's lines; more find older orders, at a cost for every return


def cancel(item: Indices, dates: Floats, quantities: Floats, notes: list[str]) -> Floats:
    """The quantities with each negative one set against earlier ones of its item."""
    negative = quantities < 0
    if not negative.any():
        return quantities

    # By item, then time, with a cancellation after the orders that share its time stamp.
    order = np.argsort(dates + 1e-7 * negative, kind="stable")
    order = order[np.argsort(item[order].astype(np.min_scalar_type(item.max())), kind="stable")]
    lines, days = np.nan_to_num(quantities[order]), np.floor(dates[order])
    returns = np.flatnonzero(lines < 0)
    item = item[order]
    firsts = np.maximum(np.searchsorted(item, item[returns]), returns - _LOOK_BACK)
    amounts = -lines[returns]
    lines[returns] = 0
    # Most often the order is the line just before, and no other return can have a claim on it.
    matched = (firsts < returns) & (lines[returns - 1] == amounts)
    lines[returns[matched] - 1] = 0
    for at in np.flatnonzero(~matched).tolist():
        first, line = int(firsts[at]), int(returns[at])
        matched[at] = _take_back(lines[first:line], days[first : line + 1], float(amounts[at]))
    if matched.any():
        notes.append(
            f"Negative quantities taken off the orders that they cancel: {matched.sum():,} "
            f"(the largest is {amounts[matched].max():,.10g})."
        )
    if not matched.all():
        notes.append(
            f"Negative quantities that match no earlier order, left out as stock adjustments: "
            f"{np.sum(~matched):,} (the largest is {amounts[~matched].max():,.10g})."
        )
    netted = np.empty_like(quantities)
    netted[order] = lines
    return np.where(np.isnan(quantities), np.nan, netted)


def _take_back(earlier: Floats, days: Floats, amount: float) -> bool:
    """Reduce the latest order of the same size, else that day's orders, else a larger order."""
    latest_first = earlier[::-1]
    if not len(earlier):
        return False
    today = latest_first[: len(earlier) - days.searchsorted(days[-1])]
    same = int((latest_first == amount).argmax())
    is_exact = latest_first[same] == amount
    if is_exact and same < len(today):
        latest_first[same] = 0
    elif today.sum() >= amount:
        today[:] = np.clip(today.cumsum() - amount, 0, today)
    elif is_exact:
        latest_first[same] = 0
    else:
        larger = int((latest_first > amount).argmax())
        if latest_first[larger] < amount:
            return False
        latest_first[larger] -= amount
    return True
