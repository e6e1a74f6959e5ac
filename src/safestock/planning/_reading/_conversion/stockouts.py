"""Without stock, sales say nothing of demand."""

import numpy as np

from safestock.planning._arrays import Floats, Indices, Mask
from safestock.planning._reading._description.model import Description, Role
from safestock.planning._reading._description.stock import answers


def without_stock(description: Description, column: int, sales: Floats, series: Indices) -> Mask:
    """Which of the sales (with a column for each row of the table) were made without stock."""
    yes, no = answers(description.table.body, column)
    if description.roles.found[column][0] is Role.STOCKOUT:
        return np.broadcast_to(yes, sales.shape)
    # A stock that is never above zero is not being recorded, and one that sold was there.
    is_recorded = np.bincount(series, yes)[series] > 0
    return no & is_recorded & ~(sales > 0)


def note_stockouts(name: str, marked: Mask, notes: list[str]) -> None:
    if marked.any():
        notes.append(
            f"Records that {name!r} shows to be without stock were read as missing, not as low "
            f"demand: {marked.sum():,}; --stockout-column none overrides."
        )
