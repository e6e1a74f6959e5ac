"""The two forms that conversion gives: a cell, or a line, for each record of demand."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from safestock.planning._arrays import Floats, Indices, Mask
from safestock.planning._reading._cells.grid import check_size


@dataclass(frozen=True, kw_only=True)
class Wide:
    """One cell for each item and date."""

    items: list[str]
    locations: list[str] | None = None
    dates: Floats  # distinct and rising; only an order where the periods are not `dated`
    quantities: Floats  # items x dates, NaN where unknown
    problems: dict[int, str] = field(default_factory=dict)  # why an item cannot be planned
    closed: Floats = field(default_factory=lambda: np.empty(0))  # dates that a flag marks
    dated: bool = True
    is_clean: bool = False  # it has been read before: its zeros are zeros, and its end complete

    def during(self, keep: Mask) -> "Wide":
        return replace(self, dates=self.dates[keep], quantities=self.quantities[:, keep])


@dataclass(frozen=True, kw_only=True)
class Lines:
    """One line for each sale, or for each item and period."""

    items: list[str]
    locations: list[str] | None = None
    item: Indices
    dates: Floats
    quantities: Floats  # NaN where blank
    out_of_stock: Mask
    problems: dict[int, str] = field(default_factory=dict)
    dated: bool = True

    def during(self, keep: Mask) -> "Lines":
        return replace(
            self,
            item=self.item[keep],
            dates=self.dates[keep],
            quantities=self.quantities[keep],
            out_of_stock=self.out_of_stock[keep],
        )


Demand: TypeAlias = Wide | Lines


def keys_of(table: Demand) -> list[tuple[str, str]]:
    return list(zip(table.items, table.locations or [""] * len(table.items), strict=True))


def join(tables: Sequence[Demand]) -> Demand:
    """Tables of one form as one. Where they share an item and a date, they add up."""
    first = tables[0]
    if len(tables) == 1:
        return first
    index_of: dict[tuple[str, str], int] = {}
    moves = [
        np.array([index_of.setdefault(key, len(index_of)) for key in keys_of(table)], int)
        for table in tables
    ]
    first = replace(
        first,
        items=[item for item, _ in index_of],
        locations=[at for _, at in index_of] if any(t.locations for t in tables) else None,
        problems={
            int(move[item]): why
            for table, move in zip(tables, moves, strict=True)
            for item, why in table.problems.items()
        },
    )
    if isinstance(first, Lines):
        lines = [table for table in tables if isinstance(table, Lines)]
        return replace(
            first,
            item=np.concatenate([move[t.item] for t, move in zip(lines, moves, strict=True)]),
            dates=np.concatenate([table.dates for table in lines]),
            quantities=np.concatenate([table.quantities for table in lines]),
            out_of_stock=np.concatenate([table.out_of_stock for table in lines]),
        )
    wides = [table for table in tables if isinstance(table, Wide)]
    parts = [(m[:, None], t.dates, t.quantities) for t, m in zip(wides, moves, strict=True)]
    dates, quantities = add_up(len(index_of), parts)
    closed = np.concatenate([table.closed for table in wides])
    return replace(first, dates=dates, quantities=quantities, closed=closed)


def add_up(items: int, parts: Sequence[tuple[Indices, Floats, Floats]]) -> tuple[Floats, Floats]:
    """The dates and table of sums, from quantities with their items and dates, which broadcast."""
    dates = np.unique(np.concatenate([own.ravel() for _, own, _ in parts]))
    check_size(items, len(dates))
    sums, known = np.zeros((items, len(dates))), np.zeros((items, len(dates)), bool)
    for item, own, quantities in parts:
        cells = item, np.searchsorted(dates, own)
        np.add.at(sums, cells, np.nan_to_num(quantities))
        np.logical_or.at(known, cells, ~np.isnan(quantities))
    sums[~known] = np.nan
    return dates, sums
