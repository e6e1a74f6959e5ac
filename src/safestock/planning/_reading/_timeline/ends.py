"""The two ends of a history: stray dates beyond them, and last periods that are not complete."""

import numpy as np

from safestock.planning._arrays import Floats
from safestock.planning._reading._calendar import distinct_days
from safestock.planning._reading._cells.dates import show_date
from safestock.planning._reading._conversion.tables import Demand, Lines
from safestock.planning._reading._options import ReadOptions

# The shares of the rows that may be strays, or five rows. Orders are entered ahead of their date,
# but a thin beginning is more often a business that was starting.
_LATE_ROWS, _EARLY_ROWS = 0.01, 0.001
_UNLIKELY = 15  # log likelihood ratio from which a thin end is not the same trade going on


def within_bounds(table: Demand, options: ReadOptions, notes: list[str]) -> Demand:
    """The table between --since and --until, or without the few rows far beyond the rest."""
    if options.since is not None or options.until is not None:
        if not table.dated:
            raise ValueError("--since and --until need dates, but the periods are only numbered")
        keep = (table.dates >= options.first_day) & (table.dates < options.last_day + 1)
        if not keep.any():
            span = f"{show_date(table.dates.min())} to {show_date(table.dates.max())}"
            raise ValueError(f"--since and --until leave nothing: the dates run from {span}")
        what = "Rows" if isinstance(table, Lines) else "Periods"
        notes.append(f"{what} left out by --since or --until: {np.sum(~keep):,}.")
        table = table.during(keep)
    if not (table.dated and isinstance(table, Lines)):
        return table
    edges = (1, "until", "after", _LATE_ROWS), (-1, "since", "before", _EARLY_ROWS)
    for sign, name, word, share in edges:
        days = sign * np.floor(table.dates)
        if getattr(options, name) is None and (last := _last_regular_day(days, share)) is not None:
            notes.append(
                f"Rows dated long {word} the others, which reach {show_date(sign * last)}, were "
                f"left out: {np.sum(days > last):,}; --{name} {show_date(sign * days.max())} "
                "keeps them."
            )
            table = table.during(days <= last)
    return table


def _last_regular_day(dates: Floats, share: float) -> float | None:
    """The day after which only a few rows follow, far more thinly than chance allows."""
    days = distinct_days(dates)
    if len(days) < 8:
        return None
    rows = np.bincount((dates - days[0]).astype(np.int64))[days - days[0]]
    cuts = np.arange(len(days) - 1)
    later_rows = rows.sum() - np.cumsum(rows)[:-1]
    later_days, thin_span = len(days) - 1 - cuts, days[-1] - days[:-1]
    widest = np.maximum.accumulate(np.append(1, np.diff(days)))[:-1]
    expected = thin_span * cuts / np.maximum(days[:-1] - days[0], 1)
    possible = (later_rows <= max(share * rows.sum(), 5)) & (cuts >= 5)
    possible &= (thin_span > np.maximum(2 * widest, 7)) & (expected > 4 * later_days)
    ratio = expected - later_days * (1 + np.log(np.maximum(expected, 1) / later_days))
    ratio = np.where(possible, ratio, 0)
    return float(days[ratio.argmax()]) if ratio.max() > _UNLIKELY else None


def ends_early(dates: Floats) -> bool:
    """Whether the time stamps of the last day stop well before those of nearly all other days."""
    days = np.floor(dates)
    closings = np.full(int(np.ptp(days)) + 1, -1.0)
    np.maximum.at(closings, (days - days.min()).astype(np.int64), dates - days)
    closings = closings[closings >= 0]
    return len(closings) >= 6 and bool(closings[-1] < np.quantile(closings[:-1], 0.05) - 1 / 24)


def ends_low(demand: Floats) -> bool:
    """Whether the last period's total is far below all of those just before it."""
    recorded = demand[~np.isnan(demand[:, -1]), -13:]
    *before, last = np.nansum(recorded, axis=0)
    if len(before) < 5:
        return False
    noise = max(float(np.std(before)), float(np.sqrt(np.mean(before))))
    return bool(0 < last < min(0.6 * min(before), np.mean(before) - 4 * noise))


def unfilled_periods(demand: Floats) -> int:
    """How many last periods are zeros for several items at once, as a sheet laid out ahead has."""
    empty = np.count_nonzero(demand > 0, axis=0) == 0
    run = int(empty[::-1].argmin())
    if run < 2 or np.count_nonzero((demand > 0).any(axis=1)) < 2:
        return 0
    chance_of_empty = (empty[:-run].sum() + 1) / (len(empty) - run + 2)
    return run if run * np.log(chance_of_empty) < np.log(1e-4) and chance_of_empty < 0.35 else 0
