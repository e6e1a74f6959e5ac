"""The columns that tell when an item was out of stock."""

import numpy as np

from safestock.planning._arrays import Floats, Mask
from safestock.planning._reading._cells.grid import Grid, as_text
from safestock.planning._reading._cells.numbers import parse_number
from safestock.planning._reading._cells.vocabulary import Label, Word
from safestock.planning._reading._cells.words import labels_in
from safestock.planning._reading._description.evidence import Column
from safestock.planning._reading._description.model import Role

_NOT_A_LEVEL = {Word.CODE, Word.PLANNED, Word.INBOUND, Word.MONEY, Word.AMOUNT, Word.PRICE}
_NOT_A_LEVEL |= {Word.MOVEMENT, Word.SOLD, Word.STATISTIC, Word.PARTY, Word.MEASURE, Word.RETURNS}
_UNLIKELY = 0.001  # that a flag meets only periods without demand by chance


def stock_role(column: Column) -> tuple[Role, str] | None:
    words = column.words
    labels = column.cells if column.distinct <= 6 else []
    if any(Label.STOCKOUT in labels_in(as_text(cell)) for cell in labels):
        return Role.STOCKOUT, "its labels say so"
    if words & _NOT_A_LEVEL:
        return None
    if Word.STOCKOUT in words and column.is_flag:
        return Role.STOCKOUT, "its header says so, and it holds yes and no"
    if words & {Word.STOCK, Word.AVAILABLE} and (column.numeric or column.is_flag):
        return Role.IN_STOCK, "its header says stock; where there is none, demand is unknown"
    return None


def role_by_demand(column: Column, demand: Floats) -> tuple[Role, str] | None:
    """The role of a flag under any header, if nothing is ever sold in one of its states."""
    if not column.is_flag or column.distinct != 2:
        return None
    idle = ~(np.abs(demand) > 0)
    for label, cell in enumerate(column.cells):
        rows = column.labels == label
        chance = idle.mean() ** rows.sum()
        if idle[rows].all() and chance < _UNLIKELY and idle[~rows].mean() < 0.5:
            is_on = parse_number(cell, ".") > 0 or Label.YES in labels_in(as_text(cell))
            why = f"nothing is sold where it is {as_text(cell)!r}, so demand is unknown there"
            return Role.STOCKOUT if is_on else Role.IN_STOCK, why
    return None


def named_stock_role(column: Column) -> tuple[Role, str]:
    """The role of the column that --stockout-column names."""
    role = Role.IN_STOCK if column.numeric and not column.is_flag else Role.STOCKOUT
    return (stock_role(column) or (role,))[0], "--stockout-column"


def answers(body: Grid, column: int) -> tuple[Mask, Mask]:
    """The rows in which a column says yes or is above zero, and those with no or zero."""
    cells, at = body.distinct(body.codes[:, column])
    numbers = np.array([parse_number(cell, ".") for cell in cells], float)
    yes, no = numbers > 0, numbers <= 0
    for index in np.flatnonzero(np.isnan(numbers)):
        number, labels = parse_number(cells[index], ","), labels_in(as_text(cells[index]))
        yes[index] = number > 0 or bool(labels & {Label.YES, Label.STOCKOUT})
        no[index] = number <= 0 or Label.NO in labels
    return yes[at], no[at]
