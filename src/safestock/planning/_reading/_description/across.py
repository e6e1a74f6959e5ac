"""Describe a table with the periods down and an item in each column."""

import re

import numpy as np

from safestock.planning._arrays import Floats
from safestock.planning._reading._cells.vocabulary import TIME_WORDS, Word
from safestock.planning._reading._cells.words import is_generic, says_only, split_words, words_in
from safestock.planning._reading._description.evidence import Column, Sample, is_balance
from safestock.planning._reading._description.keys import could_be_key, subject
from safestock.planning._reading._description.model import (
    Description,
    Layout,
    Role,
    Roles,
    Table,
    named_columns,
)
from safestock.planning._reading._description.quantity import Claim, claim
from safestock.planning._reading._description.stock import (
    answers,
    named_stock_role,
    role_by_demand,
    stock_role,
)
from safestock.planning._reading._options import ReadOptions, several

_MAX_COLUMNS = 200  # a table with more is taken as wide: a list of sales seldom has so many
_DEMAND = {Word.UNITS, Word.COUNT, Word.SOLD, Word.SALES, Word.ORDERED, Word.SHIPPED, Word.ITEM}
_DEMAND |= {Word.DOCUMENT, Word.MOVEMENT, Word.AMOUNT, Word.TOTAL, *TIME_WORDS}
_OTHER = {Word.PRICE, Word.STOCK, Word.MONEY, Word.MEASURE, Word.PLANNED, Word.INBOUND}
_OTHER |= {Word.RETURNS, Word.PARTY, Word.DOCUMENT, Word.AVAILABLE, Word.STOCKOUT}


def has_items_across(table: Table, roles: Roles, options: ReadOptions) -> bool:
    """Whether the columns are items, rather than the parts of a line."""
    flags = (options.item_column, options.quantity_column, options.location_column)
    if options.count_rows or any(several(names) not in ([], ["none"]) for names in flags):
        return False
    if len(table.headers) > _MAX_COLUMNS:
        return True
    sample = Sample(table, [column for column in _others(table) if column not in roles])
    columns = [column for column in sample.columns.values() if column.texts or column.numeric]
    numeric = [column for column in columns if column.numeric]
    if _names_one_quantity(numeric):
        return False
    texts = [
        c
        for c in columns
        if not (c.numeric or c.is_time_or_share or c.filled < 0.9 or sample.follows_calendar(c))
        and not (c.is_flag or _names_a_flag(c.header) or stock_role(c))
    ]
    if any(subject(c) is Word.ITEM and is_generic(c.header) and could_be_key(c) for c in texts):
        return False
    repeats = sample.size - len(np.unique(sample.dates))
    if repeats > 0.1 * sample.size and (repeats > 1 or texts):
        return False
    if sample.is_one_series:
        return not (len(numeric) == 1 and any(c.distinct == 1 for c in texts))
    return not (np.ptp(sample.dates % 1) > 0.1 or (texts and len(numeric) <= 3))


def _others(table: Table) -> list[int]:
    return [column for column in range(len(table.headers)) if column != table.date_column]


def _names_one_quantity(numeric: list[Column]) -> bool:
    """Whether a header says just 'Sales' or 'Qty', which is no name for one item among others."""
    named = [column for column in numeric if claim(column.header)[0] < Claim.SILENT]
    plain = [column for column in named if says_only(column.header, *_DEMAND)]
    if not plain or len(numeric) == 1:
        return False
    if len(plain) < len(named) and not any(_OTHER & column.words for column in numeric):
        return False
    rest = [c for c in numeric if c not in plain and not _OTHER & c.words and not c.is_flag]
    if len(rest) > 1 and any(Word.TOTAL in column.words for column in plain):
        return False
    total = np.nansum([column.values for column in rest], axis=0)
    return len(rest) < 2 or not any(np.allclose(column.values, total) for column in plain)


def describe_across(table: Table, roles: Roles, options: ReadOptions) -> Description | None:
    """None if no column can be an item."""
    # A title may be wider than the table.
    used = [c for c in _others(table) if table.headers[c] or table.body.codes[:, c].any()]
    is_large = len(used) > _MAX_COLUMNS
    # Among thousands of items only those at the edges, or with telling names, can be anything else.
    edges = {*used[:20], *used[-20:]}
    looked_at = [c for c in used if not is_large or c in edges or is_generic(table.headers[c])]
    sample = Sample(table, [column for column in looked_at if column not in roles])
    columns = list(sample.columns.values())
    named_stock = named_columns(table, several(options.stockout_column), "--stockout-column")
    has_demand_words = sum(claim(c.header)[0] < Claim.SILENT for c in columns if c.numeric) > 1
    names = {tuple(split_words(column.header)) for column in columns}
    for column in columns:
        if named_stock and column.index in named_stock:
            roles.give(column.index, *named_stock_role(column))
        elif why := _not_an_item(column, columns, sample, has_demand_words, names):
            found = stock_role(column) if named_stock is None else None
            if Word.CLOSED in column.words:
                found = Role.CLOSED, "its header says so"
            roles.give(column.index, *(found or (Role.UNUSED, why)))
    _mark_unnamed_measures([c for c in columns if c.index not in roles], sample, roles, is_large)
    items = [column for column in used if column not in roles]
    if not items:
        return None
    for index in items:
        roles.give(index, Role.QUANTITY, "numbers for each period, under an item's name")
    if len(items) == 1 and named_stock is None:
        for column in columns:
            is_unknown = roles.found[column.index][0] is Role.UNUSED and not column.words
            if is_unknown and (found := role_by_demand(column, sample.columns[items[0]].values)):
                roles.give(column.index, *found)
    stock_of = {
        index: _items_of(sample.columns[index], roles.found[index][0], items, sample)
        for index in roles.having(Role.STOCKOUT) + roles.having(Role.IN_STOCK)
    }
    for index in [index for index, own in stock_of.items() if not own]:
        roles.give(index, Role.UNUSED, "stock, but of no one item")
    return Description(Layout.ACROSS, table, roles, stock_of=stock_of)


def _names_a_flag(header: str) -> bool:
    words = split_words(header)
    is_question = words[:1] in (["is"], ["has"], ["was"], ["ist"], ["est"]) or "flag" in words
    kinds = (Word.FLAG, Word.CLOSED, Word.STOCKOUT, Word.AVAILABLE, Word.LOCATION, Word.DAY)
    return is_question or says_only(header, *kinds) or Word.STOCKOUT in words_in(header)


def _not_an_item(
    column: Column,
    columns: list[Column],
    sample: Sample,
    has_demand_words: bool,
    names: set[tuple[str, ...]],
) -> str | None:
    if column.texts and not column.numeric:
        is_text = np.isnan(column.values).sum() - (1 - column.filled) * sample.size
        if is_text > len(column.numbers):
            return "text"
    if len(columns) == 1:
        return "a price or stock" if says_only(column.header, Word.PRICE, Word.STOCK) else None
    if column.is_flag and _names_a_flag(column.header):
        return "flags"
    if _is_counter(column, columns[0], sample):
        return "counters or parts of the date"
    if column.has_currency and not all(c.has_currency for c in columns if c.numeric):
        return "money"
    if column.words & _OTHER:
        words = split_words(column.header)
        own = tuple(word for word in words if not words_in(word) & _OTHER)
        is_labelled = claim(column.header)[0] is Claim.AGAINST
        if is_labelled and (
            is_generic(column.header) or has_demand_words or (own and own in names)
        ):
            return "other measures"
    return None


def _is_counter(column: Column, first: Column, sample: Sample) -> bool:
    """Whether the column numbers the rows, or repeats the year, month, week or day."""
    header, values = column.header, column.values
    if says_only(header, *TIME_WORDS) and len(header) > 1:
        return True
    if column is first and sample.size >= 3 and values[0] in (0, 1):
        is_bare = header.lower() in ("", "#", "id", "no", "nr", "index") or "Unnamed" in header
        before_dates = column.index < (column.table.date_column or 0)
        if np.all(np.diff(values) == 1) and (is_bare or before_dates):
            return True
    if not (sample.dated and sample.size >= 14 and column.whole and column.filled == 1):
        return False
    return any(np.array_equal(values, part) for part in sample.calendar_parts)


def _mark_unnamed_measures(
    columns: list[Column], sample: Sample, roles: Roles, is_large: bool
) -> None:
    """Mark the columns that their pattern shows to be flags, stocks or prices."""
    counted = [column for column in columns if not column.is_flag and column.texts]
    if is_large or not counted:
        return
    idle = ~np.any([column.values > 0 for column in counted], axis=0)
    weekend = (np.floor(sample.dates) + 3) % 7 >= 5
    # A pattern counts where chance would hardly have produced it.
    patterns = [p for p in [weekend] + [idle] * int(idle.mean() <= 0.35) if 0 < p.sum() < len(p)]
    for column in columns:
        is_tested = column.is_flag and sample.size >= 14
        if is_tested and any(len({*((column.values == 1) == p)}) == 1 for p in patterns):
            roles.give(column.index, Role.UNUSED, "flags")
    if not 1 < len(counted) <= 12:
        return
    one_series = np.zeros(sample.size, int)
    for column in counted:
        flows = [other.values for other in counted if other is not column]
        if any(is_balance(column.values, flow, one_series) for flow in flows):
            roles.give(column.index, Role.UNUSED, "a balance of another column")
        elif _is_price(column.numbers) and not all(_is_price(c.numbers) for c in counted):
            roles.give(column.index, Role.UNUSED, "fractions that hardly change, as prices")


def _is_price(numbers: Floats) -> bool:
    is_fraction = len(numbers) >= 20 and np.mean(numbers * 4 % 1 > 0) > 0.5 and numbers.min() > 0
    return bool(is_fraction and np.mean(np.diff(numbers) == 0) > 0.8)


def _items_of(stock: Column, role: Role, items: list[int], sample: Sample) -> list[int]:
    """The items that a column of stock speaks of: by name, or else those that do not sell then."""
    if len(items) == 1:
        return items

    def own_words(header: str) -> set[str]:
        words = re.findall(r"[^\W_]+", header)
        return {word.casefold() for word in words if not is_generic(word)}

    headers = stock.table.headers
    name = own_words(stock.header)
    if name and (named := [index for index in items if own_words(headers[index]) == name]):
        return named
    yes, no = answers(stock.table.body, stock.index)
    out = yes if role is Role.STOCKOUT else no
    candidates = [sample.columns[index] for index in items if index in sample.columns]
    if len(out) != sample.size or out.all() or not out.any():
        return []
    return [
        column.index
        for column in candidates
        if not np.any(column.values[out] > 0) and np.mean(column.values[~out] > 0) > 0.5
    ]
