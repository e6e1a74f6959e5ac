"""Describe a table with the periods across and an item in each row."""

from dataclasses import replace

import numpy as np

from safestock.planning._arrays import Floats, Indices, Mask
from safestock.planning._reading._cells.grid import BLANK
from safestock.planning._reading._cells.numbers import is_error, read_quantities
from safestock.planning._reading._cells.vocabulary import Word
from safestock.planning._reading._description.evidence import Column, Sample, combined, count
from safestock.planning._reading._description.keys import could_be_key, subject
from safestock.planning._reading._description.kinds import apply_where, sort_rows
from safestock.planning._reading._description.model import (
    Description,
    Layout,
    Role,
    Roles,
    Table,
    named_columns,
)
from safestock.planning._reading._description.totals import find_totals, left_out_note
from safestock.planning._reading._options import ReadOptions, several


def describe_down(
    table: Table, roles: Roles, options: ReadOptions, notes: list[str]
) -> Description:
    if options.count_rows:
        raise ValueError("--count-rows needs a row for each sale, but here periods run across")
    labels = [column for column in range(len(table.headers)) if column not in roles]
    table = apply_where(_fill_labels_down(table, labels, notes), options, roles, notes)
    items = named_columns(table, several(options.item_column), "--item-column")
    places = named_columns(table, several(options.location_column), "--location-column")
    if {*(items or ()), *(places or ())} & {*roles.having(Role.QUANTITY), *table.year_columns}:
        raise ValueError("--item-column and --location-column must not name a period's column")
    table, kinds = sort_rows(table, options, roles, notes)
    kinds.check()
    if (undone := kinds.cancelled | kinds.returns).any():
        notes.append(f"Rows of returns or cancellations were left out: {undone.sum():,}.")
    table = table.rows(~undone)
    if not len(table.body.codes):
        raise ValueError("no row is left that could be demand; see --where")

    sample = Sample(table, labels)
    free = [c for c in sample.columns.values() if c.index not in {*roles.found, *(places or ())}]
    for index in items or ():
        roles.give(index, Role.ITEM, "--item-column")
    if items is None and (item := _item_column(free, table)):
        why = "its header names an item" if Word.ITEM in item.words else "it tells the rows apart"
        roles.give(item.index, Role.ITEM, why)
    table = _item_rows(table, labels, roles, places is None, options, notes)
    for index in places or ():
        roles.give(index, Role.LOCATION, "--location-column")
    if places is None:
        _keep_apart(table, [column for column in free if column.index not in roles], roles)
    for index in labels:
        if index not in roles:
            roles.give(index, Role.UNUSED, "neither a period nor needed to tell the rows apart")
    return Description(Layout.DOWN, table, roles)


def _fill_labels_down(table: Table, labels: list[int], notes: list[str]) -> Table:
    """Repeat a label that is written once, beside the first of the rows that it covers."""
    assert table.period_columns is not None
    before = [column for column in labels if column < table.period_columns[0]]
    for column in before:
        codes = table.body.codes
        inner = [c for c in before if c > column] + table.year_columns
        named = codes[:, column] != BLANK
        blank = ~named & codes[:, inner].any(axis=1)
        if named[0] and blank.sum() >= max(named.sum() / 3, 1):
            above = codes[named, column][np.cumsum(named) - 1]
            body = table.body.with_column(column, np.where(blank, above, codes[:, column]))
            table = replace(table, body=body)
            notes.append(f"Blanks in column {body.letter(column)} took the name above them.")
    return table


def _item_column(columns: list[Column], table: Table) -> Column | None:
    assert table.period_columns is not None
    first = table.period_columns[0]

    def rank(column: Column) -> tuple[bool, bool, bool, float, int]:
        counts_rows = column.numeric and column.texts[1:3] in (["1", "2"], ["2", "3"])
        is_item = subject(column) is Word.ITEM and could_be_key(column)
        is_other = subject(column) in (Word.LOCATION, Word.AREA, Word.PARTY, Word.ATTRIBUTE)
        is_label = (column.is_label or could_be_key(column)) and not counts_rows
        variety = round(column.distinct * column.filled / len(column.labels), 1)
        return is_item, is_label and column.index < first, not is_other, variety, -column.index

    candidates = [c for c in columns if c.texts and (c.index < first or not c.numeric)]
    return max(candidates, key=rank, default=None)


def _item_rows(
    table: Table,
    labels: list[int],
    roles: Roles,
    may_locate: bool,
    options: ReadOptions,
    notes: list[str],
) -> Table:
    """The table without its totals and remarks. Group rows may become a column of locations."""
    body, items = table.body, roles.having(Role.ITEM)
    cells = body.codes[:, table.period_columns]
    quantities, unreadable = read_quantities(body, cells, options.decimal, [])
    names = body.texts(body.codes[:, items[0]]) if items else [""] * len(cells)
    is_item = _have_records(table, names, quantities, unreadable, cells)
    # A total's name may stand in any column of labels.
    texts = [body.texts(body.codes[:, column]) for column in labels[:5]]
    captions = [[text[row] for text in texts] for row in range(len(cells))]
    at = np.flatnonzero(is_item)
    totals, leading = find_totals([captions[row] for row in at], quantities[at])
    headings = at[leading | _blank_headings([names[row] for row in at], quantities[at])]
    is_item[at[totals]] = is_item[headings] = False
    if not is_item.any():
        raise ValueError(f"there are no quantities under the dates, from row {body.row_numbers[0]}")
    if not is_item.all():
        notes.append(left_out_note(body.row_numbers[~is_item]))
    kept = [names[row] for row in np.flatnonzero(is_item)]
    if may_locate and items and len(headings) > 1 and len({*kept}) < len(kept):
        group = np.maximum(np.searchsorted(headings, np.arange(len(cells)), "right") - 1, 0)
        body = replace(
            body,
            codes=np.column_stack([body.codes, body.codes[headings[group], items[0]]]),
            column_numbers=np.append(body.column_numbers, body.column_numbers[items[0]]),
        )
        roles.give(len(table.headers), Role.LOCATION, "the same names recur under each of them")
        table = replace(table, body=body, headers=[*table.headers, "group rows"])
    return table.rows(is_item)


def _have_records(
    table: Table, names: list[str], quantities: Floats, unreadable: Mask, cells: Indices
) -> Mask:
    is_item, numbers = np.ones(len(names), bool), table.body.row_numbers
    has_numbers = ~np.isnan(quantities).all(axis=1)
    last = int(np.flatnonzero(has_numbers).max(initial=-1))
    for row in np.flatnonzero(~has_numbers).tolist():
        # An item with no record keeps its row in the plan; a footer or second header does not.
        apart = row > last and numbers[row] > numbers[last] + row - last
        prose = row > last and (names[row].count(" ") >= 2 or ":" in names[row])
        is_text = unreadable[row].all() and not any(map(is_error, table.body.texts(cells[row])))
        is_item[row] = any(map(str.isalnum, names[row])) and not (apart or prose or is_text)
    return is_item


def _blank_headings(names: list[str], quantities: Floats) -> Mask:
    """Rows without numbers that head the table and each later block of it."""
    blank: Mask = np.count_nonzero(~np.isnan(quantities), axis=1) == 0
    at = np.flatnonzero(blank)
    heads_blocks = len(at) > 1 and blank[0] and not blank[-1] and np.diff(at).min() > 1
    has_digit = np.array([any(map(str.isdigit, name)) for name in names], bool)
    # Names that all have digits, like the items' own, are items without a record.
    return blank & bool(heads_blocks and not (has_digit[at].all() and has_digit.all()))


def _keep_apart(table: Table, free: list[Column], roles: Roles) -> None:
    """Make locations of the columns that tell rows of the same item apart."""
    codes = table.body.codes
    keys = [codes[:, c] for role in (Role.ITEM, Role.LOCATION) for c in roles.having(role)]
    keys += [codes[:, column] for column in table.year_columns]
    key = combined(np.zeros(len(codes), int), *keys)
    candidates = [c for c in free if could_be_key(c) and (not c.numeric or c.words)]
    while count(key) < len(key) and candidates:
        gains = {column: count(combined(key, codes[:, column.index])) for column in candidates}
        best = max(
            candidates,
            key=lambda c: (
                gains[c] > count(key) and subject(c) is Word.LOCATION,
                gains[c],
                -c.distinct,
            ),
        )
        if gains[best] == count(key):
            return
        roles.give(best.index, Role.LOCATION, "it tells rows of the same item apart")
        key = combined(key, codes[:, best.index])
        candidates.remove(best)
