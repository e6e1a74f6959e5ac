"""Notes on rows that were added up as one item's demand, but may not belong together."""

import re

import numpy as np

from safestock.planning._reading._cells.grid import listing
from safestock.planning._reading._cells.vocabulary import Word
from safestock.planning._reading._description.evidence import (
    Column,
    Sample,
    combined,
    count,
    explains,
)
from safestock.planning._reading._description.keys import subject
from safestock.planning._reading._description.model import Role, Roles

_FEW = 8  # labels within an item, on average; more are customers or free text, not kinds or sizes
_MOST_NOTES = 3
_UNIT = re.compile(r"\buom\b|unit.of.measure|einheit", re.IGNORECASE)


def note_mixtures(sample: Sample, roles: Roles, notes: list[str]) -> None:
    keys = [sample.columns[c] for role in (Role.ITEM, Role.LOCATION) for c in roles.having(role)]
    notes += [
        f"A spreadsheet has rounded the codes in {key.describe()}, so items may have run together; "
        "export that column as text."
        for key in keys
        if key.is_rounded
    ]
    series = combined(np.zeros(sample.size, int), *(key.labels for key in keys))
    mixed = [
        column
        for column in sample.columns.values()
        if roles.found[column.index][0] is Role.UNUSED
        and _may_tell_rows_apart(column, sample)
        and 1 < count(combined(series, column.labels)) / count(series) <= _FEW
        and (explains(series, column.labels) or 0) <= 0.8  # not a description that was reworded
    ]
    mixed.sort(key=lambda column: Word.KIND not in column.words)
    for column in mixed[:_MOST_NOTES]:
        roles.give(column.index, Role.UNUSED, "rows are added up whatever it says")
        labels = listing([*dict.fromkeys(column.texts)], 4)
        notes.append(
            f"An item's rows were added up whatever their {column.table.name(column.index)!r} "
            f"({labels}); --where keeps only some, and a second --item-column keeps them apart."
        )


def _may_tell_rows_apart(column: Column, sample: Sample) -> bool:
    """Whether the labels could be kinds of row, sizes of the item or units of measure."""
    if not sample.dates_repeat or column.filled < 0.5:
        return False
    if column.numeric:
        return column.has_few_codes and column.words <= {Word.KIND, Word.MOVEMENT, Word.CODE}
    if column.is_time_or_share or column.is_status or column.is_flag:
        return False
    if sample.follows_date(column) or not sample.recurs(column):
        return False
    is_variant = subject(column) is Word.PRICE and Word.NAME in column.words
    is_unit = bool(_UNIT.search(column.header))
    return subject(column) in (None, Word.KIND, Word.ITEM) or is_variant or is_unit
