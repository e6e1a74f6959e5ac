"""Between columns whose headers say demand about as plainly, what their numbers show."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from safestock.planning._arrays import Indices
from safestock.planning._reading._cells.vocabulary import Word
from safestock.planning._reading._cells.words import is_generic, names_demand, says_only
from safestock.planning._reading._description.evidence import Column

_LEAST_ROWS = 20  # on which two columns are compared; fewer may agree by chance


def demand_or_sales(best: Sequence[Column], sound: Sequence[Column]) -> list[Column]:
    """A column called demand and one of the units that went out, the one to read first; or none.

    Demand that is below the sales is somebody's estimate. Otherwise either will do.
    """
    wanted = [column for column in best if names_demand(column.header)]
    if len(wanted) != 1:
        return []
    demand = wanted[0]
    counts = [c for c in sound if says_only(c.header, Word.UNITS, Word.ORDERED, Word.DOCUMENT)]
    sold = [c for c in best if c is not demand] or [c for c in counts if _track(c, demand)]
    if len(sold) != 1 or not all(is_generic(column.header) for column in (demand, *sold)):
        return []
    if np.mean(demand.values < sold[0].values) > 0.02:
        return [*sold, demand]
    return sorted([*sold, demand], key=lambda column: column.index)


def _track(one: Column, other: Column) -> bool:
    """Whether two columns count nearly the same thing, row by row."""
    apart = np.nansum(np.abs(one.values - other.values))
    return bool(apart < 0.5 * min(one.numbers.sum(), other.numbers.sum()))


def paid_for(best: Sequence[Column], money: Sequence[Column], series: Indices) -> list[Column]:
    """The columns, led by the only one that a line's value is a steady multiple of; or none."""

    def has_price(units: Column, value: Column) -> bool:
        sold = (units.values > 0) & (value.values > 0)
        prices = pd.Series(value.values[sold] / units.values[sold])
        changes = prices.groupby(series[sold]).pct_change().abs()
        moved = pd.Series(units.values[sold]).groupby(series[sold]).diff().abs() > 0
        return bool(moved.sum() >= _LEAST_ROWS and np.mean(changes[moved] < 0.005) > 0.8)

    paid = [column for column in best if any(has_price(column, value) for value in money)]
    return [*paid, *(column for column in best if column not in paid)] if len(paid) == 1 else []
