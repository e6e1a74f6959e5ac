"""Describe a list: a row for each sale, or for each item and period."""

import numpy as np

from safestock.planning._reading._cells.vocabulary import Word
from safestock.planning._reading._description.evidence import Column, Sample, refuse
from safestock.planning._reading._description.keys import choose_item, mark_second_keys, why_unused
from safestock.planning._reading._description.kinds import Kinds
from safestock.planning._reading._description.model import (
    Description,
    Layout,
    Role,
    Roles,
    Table,
    named_columns,
)
from safestock.planning._reading._description.quantity import Claim, choose_quantity, claim
from safestock.planning._reading._description.stock import named_stock_role, stock_role
from safestock.planning._reading._options import ReadOptions, several

_MANY_NEGATIVES = 0.3  # of the rows; returns are rarer than this, and a ledger's issues not


def describe_lines(
    table: Table, kinds: Kinds, roles: Roles, options: ReadOptions, notes: list[str]
) -> Description:
    named = _give_named_roles(table, roles, options)
    sample = Sample(table, [c for c in range(len(table.headers)) if c != table.date_column])

    if Role.ITEM not in named and len(roles.having(Role.QUANTITY)) < 2:
        choose_item(sample, roles)
    if Role.QUANTITY not in named and not options.count_rows:
        _name_issues(sample, roles)
        if not roles.having(Role.QUANTITY):
            choose_quantity(sample, roles)
    mark_second_keys(sample, roles)
    _find_stock(table, sample, roles, options)
    for column in sample.columns.values():
        if column.index not in roles:
            why = claim(column.header)[1] if column.numeric else ""
            why = f"its header says {why}" if why else why_unused(column, sample, roles)
            roles.give(column.index, Role.UNUSED, why)

    quantities = [sample.columns[index] for index in roles.having(Role.QUANTITY)]
    if Role.QUANTITY not in named and quantities and _may_be_money(quantities[0]):
        name = table.name(quantities[0].index)
        notes.append(f"{name!r} may be money rather than units; if so, the levels are money too.")
    is_ledger = _issues_are_negative(quantities[0], options) if quantities else False
    if not is_ledger:
        kinds.check()
    has_receipts = any(c.numeric and Word.INBOUND in c.words for c in sample.columns.values())
    return Description(
        Layout.LINES, table, roles, kinds.returns, kinds.cancelled, is_ledger, has_receipts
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
    if sample.has_row_for_each(*keys):
        for column in sample.columns.values():
            is_free = roles.found.get(column.index, (Role.UNUSED,))[0] is Role.UNUSED
            if is_free and (found := stock_role(column)):
                roles.give(column.index, *found)


def _may_be_money(quantity: Column) -> bool:
    is_vague = claim(quantity.header)[0] >= Claim.SALES and bool(quantity.words)
    is_named = quantity.has_currency or Word.MONEY in quantity.words
    return is_named or (is_vague and not quantity.whole)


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
