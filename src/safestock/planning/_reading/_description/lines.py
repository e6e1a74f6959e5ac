"""Describe a list: a row for each sale, or for each item and period."""

import numpy as np

from safestock.planning._reading._cells.vocabulary import Word
from safestock.planning._reading._cells.words import is_generic
from safestock.planning._reading._description.evidence import Column, Sample, refuse
from safestock.planning._reading._description.keys import (
    choose_item,
    mark_second_keys,
    subject,
    why_unused,
)
from safestock.planning._reading._description.kinds import Kinds, cancel_by_flags
from safestock.planning._reading._description.mixtures import note_mixtures
from safestock.planning._reading._description.model import (
    Description,
    Layout,
    Role,
    Roles,
    Table,
    named_columns,
)
from safestock.planning._reading._description.quantity import Claim, choose_quantity, claim
from safestock.planning._reading._description.stock import (
    named_stock_role,
    role_by_demand,
    stock_role,
)
from safestock.planning._reading._options import ReadOptions, several

_MANY_NEGATIVES = 0.3  # of the rows; returns are rarer than this, and a ledger's issues not
_LARGE = 1000  # on a usual row; sales in yen or rupiah are whole numbers too
_BASKET = 3  # columns from which a row of sale is taken to list its items side by side


def describe_lines(
    table: Table, kinds: Kinds, roles: Roles, options: ReadOptions, notes: list[str]
) -> Description:
    named = _give_named_roles(table, roles, options)
    sample = Sample(table, [c for c in range(len(table.headers)) if c != table.date_column])

    is_basket = not (named - {Role.LOCATION} or options.count_rows) and _name_basket(sample, roles)
    if Role.ITEM not in named and len(roles.having(Role.QUANTITY)) < 2:
        choose_item(sample, roles)
    if Role.QUANTITY not in named and not options.count_rows:
        _name_issues(sample, roles)
        if not roles.having(Role.QUANTITY):
            choose_quantity(sample, roles, notes)
    mark_second_keys(sample, roles)
    cancel_by_flags(table, sample, kinds, roles)
    _find_stock(table, sample, roles, options)
    for column in sample.columns.values():
        if column.index not in roles:
            why = claim(column.header)[1] if column.numeric else ""
            why = f"its header says {why}" if why else why_unused(column, sample, roles)
            roles.give(column.index, Role.UNUSED, why)
    note_mixtures(sample, roles, notes)

    quantities = [sample.columns[index] for index in roles.having(Role.QUANTITY)]
    if Role.QUANTITY not in named and quantities and _may_be_money(quantities[0]):
        name = table.name(quantities[0].index)
        notes.append(f"{name!r} may be money rather than units; if so, the levels are money too.")
    is_ledger = _issues_are_negative(quantities[0], options) if quantities else False
    if is_ledger:
        notes += [f"All issues were counted, but {doubt}." for doubt in kinds.doubts]
    else:
        kinds.check()
    has_receipts = any(c.numeric and Word.INBOUND in c.words for c in sample.columns.values())
    blank_is_zero = has_receipts or is_basket
    return Description(
        Layout.LINES, table, roles, kinds.returns, kinds.cancelled, is_ledger, blank_is_zero
    )


def _give_named_roles(table: Table, roles: Roles, options: ReadOptions) -> set[Role]:
    named = set()
    for role in (Role.ITEM, Role.QUANTITY, Role.LOCATION):
        flag = f"--{role}-column"
        columns = named_columns(table, several(getattr(options, f"{role}_column")), flag)
        if columns == [] and role is Role.QUANTITY:
            raise ValueError("--quantity-column 'none' is not a column; see --count-rows")
        for column in columns or ():
            if column in roles and roles.found[column][0] is not Role.KIND:
                raise ValueError("the item, location, date and quantity must be different columns")
            roles.give(column, role, flag)
        named |= set() if columns is None else {role}
    return named


def _name_basket(sample: Sample, roles: Roles) -> bool:
    """Give the role to each column of an order form, on which most items are left empty."""
    free = [column for column in sample.columns.values() if column.index not in roles]
    if any(subject(column) is Word.ITEM and is_generic(column.header) for column in free):
        return False
    numeric = [column for column in free if column.numeric]
    if any(claim(c.header)[0] < Claim.SILENT and is_generic(c.header) for c in numeric):
        return False
    own = [column for column in numeric if column.header and not is_generic(column.header)]
    if len(own) < _BASKET or not all(column.whole for column in own):
        return False
    bought = np.array([column.values > 0 for column in own])
    is_sparse = bought.mean() < 0.5 and bought.mean(axis=1).max() < 0.95
    is_counted = sum(column.is_flag for column in own) < len(own) / 2
    if not (is_sparse and is_counted and bought.any(axis=0).mean() > 0.9):
        return False
    for column in own:
        roles.give(column.index, Role.QUANTITY, "counts on some rows, under an item's name")
    return True


def _name_issues(sample: Sample, roles: Roles) -> None:
    """Beside 'Stock in', the numbers under 'Stock out' are issues rather than stockouts."""
    numeric = [c for c in sample.columns.values() if c.numeric and c.index not in roles]
    issues = [c for c in numeric if Word.STOCKOUT in c.words and not c.is_flag]
    has_rival = any(claim(column.header)[0] < Claim.SILENT for column in numeric)
    if len(issues) == 1 and not has_rival and any(Word.INBOUND in c.words for c in numeric):
        roles.give(issues[0].index, Role.QUANTITY, "goods going out, beside goods coming in")


def _find_stock(table: Table, sample: Sample, roles: Roles, options: ReadOptions) -> None:
    named = named_columns(table, several(options.stockout_column), "--stockout-column")
    for index in named or ():
        if index == table.date_column or roles.found.get(index, (Role.UNUSED,))[0] != Role.UNUSED:
            raise ValueError(f"--stockout-column {table.name(index)!r} has another role")
        roles.give(index, *named_stock_role(sample.columns[index]))
    if named is not None:
        return
    keys = [
        sample.columns[index]
        for role in (Role.ITEM, Role.LOCATION, Role.SUMMED)
        for index in roles.having(role)
    ]
    # On a line of sale, a flag speaks of that order and not of the whole day.
    sold = [np.abs(sample.columns[index].values) for index in roles.having(Role.QUANTITY)]
    writes_zeros = any(np.any(values == 0) for values in sold)
    keys = [key for key in keys if key.distinct > 1]
    if sample.has_row_for_each(*keys) or (writes_zeros and sample.never_repeats(*keys)):
        for column in sample.columns.values():
            if roles.found.get(column.index, (Role.UNUSED,))[0] is Role.UNUSED:
                found = stock_role(column)
                if sold and not (found or column.words):
                    found = role_by_demand(column, np.nansum(sold, axis=0))
                if found:
                    roles.give(column.index, *found)


def _may_be_money(quantity: Column) -> bool:
    is_vague = claim(quantity.header)[0] >= Claim.SALES and bool(quantity.words)
    is_large = 2 * np.sum(quantity.numbers >= _LARGE) > np.sum(quantity.numbers > 0)
    is_named = quantity.has_currency or Word.MONEY in quantity.words
    return is_named or (is_vague and bool(is_large or not quantity.whole))


def _issues_are_negative(quantity: Column, options: ReadOptions) -> bool:
    if options.negative is not None:
        return options.negative == "demand"
    moved = quantity.numbers[quantity.numbers != 0]
    negatives = int(np.count_nonzero(moved < 0))
    if negatives > 0.6 * len(moved) or (negatives and Word.MOVEMENT in quantity.words):
        return negatives > _MANY_NEGATIVES * len(moved)
    says_sold = quantity.words & {Word.SOLD, Word.SALES}
    if negatives > max(_MANY_NEGATIVES * len(moved), 9) and not says_sold:
        flags = ["--negative demand for issues from stock", "--negative returns"]
        refuse(f"{negatives / len(moved):.0%} of the quantities are negative", [quantity], flags)
    return False
