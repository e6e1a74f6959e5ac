"""Convert a list: a row for each sale, or for each item and period."""

import numpy as np
import pandas as pd

from safestock.planning._arrays import Floats, Indices, Mask
from safestock.planning._reading._cells.grid import Grid, listing
from safestock.planning._reading._cells.names import identify_items
from safestock.planning._reading._cells.numbers import not_a_number, read_quantities
from safestock.planning._reading._conversion.stockouts import note_stockouts, without_stock
from safestock.planning._reading._conversion.tables import Lines
from safestock.planning._reading._description.evidence import combined, count
from safestock.planning._reading._description.model import Description, Role, Table
from safestock.planning._reading._options import ReadOptions, flag

_FIRST_YEAR = 1900  # periods numbered from here on are years, which never start over
_TELLING_SHARES = 5  # distinct shares that a store has of the total, over items and periods


def convert_lines(description: Description, options: ReadOptions, notes: list[str]) -> Lines:
    table, roles = description.table, description.roles
    body, dates, columns = table.body, table.dates, roles.having(Role.QUANTITY)
    items, item = _names(table, roles.having(Role.ITEM), notes)
    places, place = _names(table, roles.having(Role.LOCATION), notes)
    series = combined(item, place) if len(places) > 1 else item
    firsts = np.full(int(series.max()) + 1, 0)
    firsts[series[::-1]] = np.arange(len(series))[::-1]
    items, places = [items[i] for i in item[firsts]], [places[i] for i in place[firsts]]
    summed = [body.codes[:, column] for column in roles.having(Role.SUMMED)]
    _note_layout(description, series, summed, notes)

    if columns:
        cells = body.codes[:, columns].T
        quantities, unreadable = read_quantities(body, cells, options.decimal, notes)
    else:
        quantities, unreadable = np.ones((1, len(dates))), np.zeros((1, len(dates)), bool)
    if np.isnan(quantities).all():
        raise ValueError(f"{not_a_number(body, 0, columns[0])}; see --quantity-column")
    if description.blank_is_zero and options.blank is None:
        quantities[np.isnan(quantities) & ~unreadable] = 0
    quantities, keep = _as_demand(description, quantities, notes)
    for column in roles.having(Role.SUMMED):
        keep &= ~_adds_up_the_rest(table, column, series, quantities.sum(axis=0), notes)
    out = np.zeros(quantities.shape, bool)
    for column in roles.having(Role.STOCKOUT) + roles.having(Role.IN_STOCK):
        marked = without_stock(description, column, quantities, series)
        note_stockouts(table.name(column), marked, notes)
        out |= marked

    # Several columns of quantities are as many items.
    measures = [table.name(column) for column in columns] or ["rows"]
    if len(measures) > 1 or not roles.having(Role.ITEM):
        items = [" / ".join(filter(None, [name, m])) for m in measures for name in items]
    item = (len(firsts) * np.arange(len(measures))[:, None] + series).ravel()
    bad = np.flatnonzero(unreadable.ravel() & np.tile(keep, len(measures)))
    bad_items, first_bad = np.unique(item[bad], return_index=True)
    lines = Lines(
        items=items,
        locations=places * len(measures) if roles.having(Role.LOCATION) else None,
        item=item,
        dates=np.tile(dates, len(measures)),
        quantities=quantities.ravel(),
        out_of_stock=out.ravel(),
        problems={
            int(index): not_a_number(body, int(at % len(dates)), columns[at // len(dates)])
            for index, at in zip(bad_items, bad[first_bad], strict=True)
        },
        dated=table.dated,
    )
    if not keep.any():
        raise ValueError("no row is left that could be demand; see --where and --negative")
    return lines if keep.all() else lines.during(np.tile(keep, len(measures)))


def _names(table: Table, columns: list[int], notes: list[str]) -> tuple[list[str], Indices]:
    """The names that these columns make together, and which of them each row has."""
    names = [""]
    which: Indices = np.zeros(len(table.dates), np.intp)
    for index, column in enumerate(columns):
        cells = table.body.distinct(table.body.codes[:, column])
        own, at = identify_items(*cells, table.dates, notes)
        if index:
            at, pairs = pd.factorize(which * len(own) + at)
            own = [f"{names[pair // len(own)]} / {own[pair % len(own)]}" for pair in pairs]
        names, which = own, at
    return names, which


def _as_demand(
    description: Description, quantities: Floats, notes: list[str]
) -> tuple[Floats, Mask]:
    """The quantities with demand positive and returns negative, and the rows that count."""
    keep = np.ones(quantities.shape[1], bool)
    returns = ~keep if description.returns is None else description.returns
    if description.issues_are_negative:
        receipts = (quantities > 0) & ~returns
        quantities = np.where(receipts, 0, 0 - quantities)
        keep &= ~receipts.all(axis=0)
        notes.append(
            "Negative quantities were read as issues from stock, and positive ones left out as "
            f"receipts: {receipts.sum():,}; --negative returns overrides."
        )
    if returns.any():
        quantities = np.where(returns, -np.abs(quantities), quantities)
    if description.cancelled is not None and description.cancelled.any():
        cancelled = description.cancelled & (quantities > 0).any(axis=0)
        notes.append(f"Rows marked as cancelled were left out: {cancelled.sum():,}.")
        keep &= ~cancelled
    return quantities, keep


def _adds_up_the_rest(
    table: Table, column: int, series: Indices, quantities: Floats, notes: list[str]
) -> Mask:
    """The rows of a label such as 'All stores', known by being the sum of the other labels'."""
    labels, codes = pd.factorize(table.body.codes[:, column])
    amounts = np.nan_to_num(quantities)
    sums = np.bincount(labels, amounts)
    rows: Mask = labels == sums.argmax()
    if np.count_nonzero(sums) >= 3 and np.isclose(2 * sums.max(), sums.sum(), rtol=0.01):
        cells = combined(series, pd.factorize(table.dates)[0])
        gaps = np.bincount(cells, np.where(rows, amounts, -amounts))
        whole, part = (
            np.bincount(cells, amounts * (labels == at)) for at in sums.argsort()[:-3:-1]
        )
        # Stores that are given fixed shares of one figure may add up to another by chance.
        shares = np.unique(np.round(part[whole > 0] / whole[whole > 0], 2))
        if len(shares) >= _TELLING_SHARES and np.abs(gaps).sum() <= 0.01 * sums.max():
            label = table.body.texts(codes[[sums.argmax()]])[0]
            notes.append(f"Rows with {label!r} in {table.name(column)!r} were left out as totals.")
            return rows
    return np.zeros(len(rows), bool)


def _note_layout(
    description: Description, series: Indices, summed: list[Indices], notes: list[str]
) -> None:
    table, roles = description.table, description.roles
    days = np.floor(table.dates).astype(np.int64)
    apart = combined(series, *summed) if summed else series
    # Among transactions a repeat soon turns up, which spares looking at every row.
    repeats = any(
        count(combined(apart[:rows], days[:rows])) < len(days[:rows]) for rows in (20_000, None)
    )
    are_years = days.min() >= _FIRST_YEAR
    if repeats and not (table.dated or are_years) and _starts_over(apart, days):
        assert table.date_column is not None
        raise ValueError(
            f"column {table.body.letter(table.date_column)} repeats a period for an item; "
            "add a year, or give dates"
        )

    def named(role: Role) -> str:
        return listing([table.name(column) for column in roles.having(role)])

    items = f"items in {named(Role.ITEM)}" if named(Role.ITEM) else "one item"
    if len(roles.having(Role.QUANTITY)) > 1 and not named(Role.ITEM):
        items = "items across"
    places = f", locations in {named(Role.LOCATION)}" if named(Role.LOCATION) else ""
    dates = f", dates in {named(Role.DATE)}" if named(Role.DATE) else ""
    counted = "no quantities: each row counts as one unit"
    quantities = f"quantities in {named(Role.QUANTITY)}" if named(Role.QUANTITY) else counted
    kind = "transactions" if repeats else "long"
    notes.insert(
        0, f"Layout: {kind}, {len(days):,} rows, with {items}{places}{dates} and {quantities}."
    )
    for column in roles.having(Role.SUMMED):
        notes.append(
            f"Demand was summed over the {count(table.body.codes[:, column]):,} values of "
            f"{table.name(column)!r}; {flag('location-column', table.address(column))} keeps "
            "them apart, and --where picks one."
        )
    if repeats and (copies := _repeated_rows(table.body)):
        notes.append(f"Rows that repeat another row exactly were counted as sales: {copies:,}.")


def _starts_over(series: Indices, periods: Indices) -> bool:
    """Whether an item's periods go back, as weeks without their year do."""
    order = np.argsort(series, kind="stable")
    return bool(np.any((np.diff(periods[order]) < 0) & (np.diff(series[order]) == 0)))


def _repeated_rows(body: Grid) -> int:
    digests = np.zeros(len(body.codes), np.uint64)
    for codes in body.codes.T:
        digests *= np.uint64(0x9E3779B97F4A7C15)
        digests += codes.astype(np.uint64)
    digests.sort()
    return int(np.count_nonzero(digests[1:] == digests[:-1]))
