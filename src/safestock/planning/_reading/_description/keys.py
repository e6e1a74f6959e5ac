"""Which column of a list names the item, and which other keys its rows have."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from safestock.planning._reading._cells.dates import looks_like_date
from safestock.planning._reading._cells.vocabulary import TIME_WORDS, Word
from safestock.planning._reading._cells.words import (
    is_generic,
    is_second_choice,
    names_facet,
    split_words,
)
from safestock.planning._reading._description.evidence import (
    Column,
    Sample,
    explains,
    fixes,
    products,
    refuse,
)
from safestock.planning._reading._description.model import Role, Roles
from safestock.planning._reading._description.quantity import Claim, claim

# In a header, the first of these that is present says what the column names.
_SUBJECTS = {
    Word.PAYMENT: "a way of paying",
    Word.ATTRIBUTE: "an attribute",
    Word.FLAG: "a flag",
    Word.PARTY: "a customer or another party",
    Word.LOCATION: "a location",
    Word.AREA: "an area",
    Word.GROUP: "a group of items",
    Word.KIND: "a kind or status",
    Word.ITEM: "an item",
    Word.DOCUMENT: "a receipt or order",
    Word.MEASURE: "another measure",
    Word.STOCK: "stock",
    Word.PRICE: "a price",
    **dict.fromkeys(TIME_WORDS, "a time"),
}
_NAMING = {Word.CODE, Word.NAME, Word.DOCUMENT, Word.KIND, Word.SALES, Word.MONEY}
_NAMING |= {Word.ITEM, Word.GROUP, Word.LOCATION, Word.AREA, Word.PARTY}


def subject(column: Column) -> Word | None:
    """What the header says that the column's labels name."""
    words = column.words
    if Word.ITEM in words and words & {Word.KIND, Word.GROUP} and not column.is_status:
        return Word.GROUP
    if {Word.ITEM, Word.LOCATION} <= words:
        return None
    if words == {Word.KIND} and not (is_generic(column.header) or column.numeric):
        return None  # a 'Type of cake' may well be the item
    if _says_art(column):
        return None
    if words <= {Word.STOCK, Word.NAME, Word.CODE} and not (column.numeric or column.is_flag):
        return None
    return next((word for word in _SUBJECTS if word in words), None)


def _says_art(column: Column) -> bool:
    """Whether 'Art' is short for article, rather than German for a kind."""
    is_short = column.words <= {Word.KIND, Word.CODE} and "art" in split_words(column.header)
    return is_short and not column.is_status


def could_be_key(column: Column) -> bool:
    """Whether the column holds labels, or whole numbers under a header that names no measure."""
    if not column.texts:
        return False
    if not column.numeric:
        return subject(column) is Word.ITEM or not column.is_time_or_share
    if not column.words <= _NAMING or claim(column.header)[0] < Claim.SILENT:
        return False
    is_named = subject(column) is not None or Word.CODE in column.words
    return (column.whole or Word.ITEM in column.words) and (
        Word.CODE in column.words or Word.MONEY not in column.words if is_named else True
    )


def choose_item(sample: Sample, roles: Roles) -> None:
    """Give one column the role, or none if there is one item; refuse if that is in doubt."""
    free = [column for column in sample.columns.values() if column.index not in roles]
    free = [c for c in free if could_be_key(c) or _is_code_like_date(c, sample)]
    names = [column for column in free if Word.NAME in column.words]
    free = [c for c in free if not (c.is_rounded and any(_describes(c, name) for name in names))]
    free = [c for c in free if not _restarts_on_each_order(c, sample)]
    named = [column for column in free if subject(column) is Word.ITEM]
    if all(is_second_choice(column.header) for column in named):
        named += [column for column in free if _is_first_choice(column, named, sample)]
    if named:
        named = [column for column in named if not column.is_status] or named
        # In a short export of many items few recur, but a line's own number never does.
        recurring = [column for column in named if sample.recurs(column, share=0.02)]
        named = recurring or named
        chosen = _finest(named) or _finest([c for c in named if not _numbers_lines(c)])
        plain = [c for c in named if not (_is_position(c) or is_second_choice(c.header))]
        chosen = chosen or _finest(plain) or _refuse(named)
        roles.give(chosen.index, Role.ITEM, "its header names an item")
        return
    given = [sample.columns[index] for index in roles.having(Role.LOCATION)]
    varied = [c for c in free if c.distinct > 1 and not _objection(c, sample)]
    if not (sample.is_one_series and not sample.dates_repeat) and (
        found := _by_content(varied, given, sample, roles)
    ):
        roles.give(found[0].index, Role.ITEM, found[1])
        return
    constant = [c for c in free if c.distinct == 1 and not c.numeric and not c.is_status]
    if len(constant := [c for c in constant if subject(c) is None and not c.is_flag]) == 1:
        roles.give(constant[0].index, Role.ITEM, "it has one name throughout")


def _is_first_choice(column: Column, seconds: list[Column], sample: Sample) -> bool:
    """Whether codes under a header that is short for the item's come before these columns."""
    if not (column.is_label and Word.CODE in column.words):
        return False
    is_bare = split_words(column.header) in (["code"], ["ref"]) and not _objection(column, sample)
    is_finer = bool(seconds) and all(column.distinct >= other.distinct for other in seconds)
    return _says_art(column) or (is_bare and is_finer)


def _is_code_like_date(column: Column, sample: Sample) -> bool:
    """Whether labels such as 10-10-20 keep the rows of each period apart, as no date would."""
    if not column.header or column.words.intersection(TIME_WORDS) or not column.texts:
        return False
    is_recurring = sample.dates_repeat and column.distinct <= sample.size / 3
    is_like_date = ":" not in column.texts[0] and looks_like_date(column.texts[0])
    return is_recurring and is_like_date and sample.has_row_for_each(column)


def _could_be_position(column: Column) -> bool:
    return column.whole and len(column.numbers) > 0 and column.numbers.min() in (1, 10)


def _is_position(column: Column) -> bool:
    """Whether the numbers are 1, 2, 3 or 10, 20, 30, in any order."""
    numbers = column.numbers
    return _could_be_position(column) and numbers.max() <= numbers.min() * column.distinct


def _numbers_lines(column: Column) -> bool:
    """Whether an 'item' is the position on an order: 1, 2, 3 or 10, 20, 30, and from the start."""
    if not _could_be_position(column):
        return False
    positions = column.numbers / column.numbers.min()
    follows = (np.diff(positions) == 1)[positions[1:] > 1]
    return Word.DOCUMENT in column.words or 2 * follows.sum() > len(follows)


def _restarts_on_each_order(column: Column, sample: Sample) -> bool:
    """Whether it numbers the lines of orders of many lengths. Items numbered 1, 2, 3 on a list of
    each day's sales follow each other too, but come once a day, or once for each store."""
    if subject(column) is not Word.ITEM or not _numbers_lines(column) or column.distinct < 3:
        return False
    steps = np.diff(column.numbers / column.numbers.min())
    is_counting = np.mean((steps == 1) | (column.numbers[1:] == column.numbers.min())) > 0.99
    counts = np.unique(column.numbers, return_counts=True)[1]
    if not is_counting or 2 * counts[-1] >= counts[0] or sample.never_repeats(column):
        return False
    return not any(sample.has_row_for_each(column, other) for other in sample.columns.values())


def _by_content(
    varied: list[Column], given: list[Column], sample: Sample, roles: Roles
) -> tuple[Column, str] | None:
    if given and sample.has_row_for_each(*given):
        return None
    places = [c for c in varied if subject(c) in (Word.LOCATION, Word.AREA)]
    if keyed := [place for place in places if sample.has_row_for_each(*given, place)]:
        twins = [c for c in varied if subject(c) in (None, Word.GROUP) and not c.numeric]
        twins = [c for c in twins if sample.has_row_for_each(*given, c)]
        return _finest(twins) or keyed[0], "there is a row for each of its values and each date"

    unnamed = [
        c for c in varied if subject(c) is None and _is_unnamed_key(c, varied, sample, roles)
    ]
    unnamed = [c for c in unnamed if not any(_describes(c, place) for place in places)]
    if keyed := [column for column in unnamed if sample.has_row_for_each(*given, column)]:
        labels = [column for column in keyed if column.is_label] or keyed
        chosen = _finest(labels) or _refuse(labels)
        return chosen, "there is a row for each of its values and each date"
    bare = [c for c in varied if c not in unnamed and _could_be_numbered(c, sample, roles)]
    hinted = [c for c in varied if subject(c) is Word.GROUP]
    hinted += [c for c in unnamed if c.words & {Word.NAME, Word.CODE}]
    hinted += [
        c for c in unnamed + bare if c not in hinted and any(_describes(h, c) for h in hinted)
    ]
    hinted += [c for c in unnamed if c not in hinted and any(_is_code_of(c, h) for h in hinted)]
    if hinted and all(subject(column) is Word.GROUP for column in hinted):
        # Labels that cut across the groups may be the items as well as they may be clerks.
        hinted += [column for column in unnamed if not column.numeric]
    if pool := hinted or unnamed + bare:
        # Bare numbers alone might as well be another measure.
        if (chosen_by_rank := _finest(pool)) and (hinted or unnamed):
            alone = "no other column could name the item"
            return chosen_by_rank, alone if len(pool) == 1 else "the other labels follow from it"
        if priced := _priced(pool, sample):
            return priced, "it has a price of its own"
        return _across_facets(pool, roles), "its header comes nearest to naming an item"

    kinds = [column for column in varied if subject(column) is Word.KIND and not column.numeric]
    parties = [c for c in varied if subject(c) is Word.PARTY and sample.has_row_for_each(*given, c)]
    if pool := parties or kinds + places:
        return _finest(pool) or _refuse(pool), "no column names an item, and this is the nearest"
    return None


def _across_facets(pool: list[Column], roles: Roles) -> Column:
    """Of labels that cut across each other, the range of goods. The others are summed over."""
    ranges = [column for column in pool if not names_facet(column.header)]
    ranges = ranges or [column for column in pool if subject(column) is Word.GROUP]
    unknown = [column for column in ranges if subject(column) is None]
    ranges = [column for column in ranges if Word.ITEM in column.words] or ranges
    chosen = _finest(ranges)
    if chosen is None or subject(chosen) is not Word.GROUP:
        _refuse(pool)
    # Labels that divide the range more finely may be the items themselves.
    if any(_describes(chosen, c) for c in pool) or any(
        c.distinct > chosen.distinct for c in unknown
    ):
        _refuse(pool)
    for column in pool:
        if not fixes(chosen, column):
            roles.give(column.index, Role.SUMMED, "it cuts across the items")
    return chosen


def _is_line_value(column: Column, sample: Sample) -> bool:
    """Whether whole numbers are a quantity times a price, as they are in yen or dong."""
    if not column.numeric or column.words & {Word.ITEM, Word.CODE}:
        return False
    numeric = [c for c in sample.columns.values() if c.numeric]
    for units in numeric:
        if units is not column and claim(units.header)[0] < Claim.SILENT:
            several = (units.values > 1) & (column.values > 0)
            divides = column.values[several] % units.values[several] == 0
            if len(divides) >= 20 and divides.mean() > 0.98:
                prices = column.values[several] / units.values[several]
                return len({*prices}) < len({*column.values[several]})
    return any(value is column for value, _, _ in products(numeric))


def _is_unnamed_key(column: Column, varied: list[Column], sample: Sample, roles: Roles) -> bool:
    """Whether a column is labels. Numbers are, if they key the rows or go with a name."""
    if not column.numeric or column.padded or Word.CODE in column.words:
        return True
    others = [c for c in sample.columns.values() if c.numeric and c is not column]
    if not any(
        claim(c.header)[0] <= Claim.SILENT or c.index in roles.having(Role.QUANTITY) for c in others
    ):
        return False
    # Quantities that never coincide would key the rows too, but they do not all recur.
    if column.distinct > sample.size / 3:
        return False
    if sample.has_row_for_each(column):
        return True
    if column.fixed_length and (explains(column.labels, sample.days) or 0) < 0.9:
        return column.distinct <= sample.size / 5
    return any(
        sample.has_row_for_each(column, other) and not sample.has_row_for_each(other)
        for other in varied
        if other is not column and other.distinct <= sample.size / 3
    )


def _could_be_numbered(column: Column, sample: Sample, roles: Roles) -> bool:
    """Whether plain numbers under an unknown header recur as items do, and are not the quantity."""
    has_quantity = roles.having(Role.QUANTITY) or any(
        other.numeric and claim(other.header)[0] < Claim.SILENT for other in sample.columns.values()
    )
    is_bare = column.numeric and not column.words and column.distinct <= sample.size / 3
    return bool(has_quantity) and is_bare and sample.dates_repeat


def _objection(column: Column, sample: Sample) -> str | None:
    """What the content of a column says against its naming items."""
    if column.is_flag and not (column.numeric and subject(column) in (Word.GROUP, Word.LOCATION)):
        return "a flag"
    if column.is_status:
        return "statuses or attributes"
    if column.filled < 0.5:
        return "mostly blank"
    if not sample.recurs(column) and column.distinct > 1:
        return "each value belongs to one day"
    if sample.follows_calendar(column) or sample.follows_date(column):
        return "it follows the date"
    if "line" in split_words(column.header) and _numbers_lines(column):
        return "it numbers an order's lines"
    return "it is a line's value" if _is_line_value(column, sample) else None


def _describes(coarse: Column, fine: Column) -> bool:
    share = explains(fine.labels, coarse.labels)
    return share is not None and share > 0.8 and fine.distinct > coarse.distinct


def _is_code_of(code: Column, name: Column) -> bool:
    is_twin = fixes(code, name) and code.distinct == name.distinct
    return is_twin and Word.NAME in name.words and name.wordy and code.is_label and not code.wordy


def _finest(columns: Sequence[Column]) -> Column | None:
    """The column from which all the others follow; of a code and its description, the code."""
    finest = [c for c in columns if all(fixes(c, other) for other in columns)]

    def rank(c: Column) -> tuple[int, ...]:
        return c.filled < 0.9, is_second_choice(c.header), not c.is_label, c.wordy, c.index

    return min(finest, key=rank, default=None)


def _priced(pool: list[Column], sample: Sample) -> Column | None:
    """The one candidate that fixes a price, or fixes some number and has a description too."""
    numeric = [c for c in sample.columns.values() if c.numeric]
    factors = [factor for _, *pair in products(numeric) for factor in pair]
    found = []
    for column in pool:
        fixed = [
            other
            for other in numeric
            if other not in pool and (explains(column.labels, other.labels) or 0) > 0.8
        ]
        has_twin = any(c is not column and fixes(c, column) and fixes(column, c) for c in pool)
        if any(has_twin or Word.PRICE in other.words or other in factors for other in fixed):
            found.append(column)
    return _finest(found)


def _refuse(candidates: Sequence[Column]) -> NoReturn:
    flags = [column.flag("item-column") for column in candidates]
    flags += ["several of these to combine them"] * (len(flags) > 1)
    refuse("no column is plainly the item", candidates, [*flags, "--item-column none for one item"])


def mark_second_keys(sample: Sample, roles: Roles) -> None:
    """Mark the columns that keep rows of one item apart, and over which they will be summed."""
    keys = [sample.columns[c] for role in (Role.ITEM, Role.LOCATION) for c in roles.having(role)]
    if sample.has_row_for_each(*keys):
        return
    free = [
        column
        for column in sample.columns.values()
        if roles.found.get(column.index, (Role.UNUSED,))[0] is Role.UNUSED
        and could_be_key(column)
        and column.distinct > 1
        and not any(_describes(column, key) for key in keys)
    ]
    places = [c for c in free if subject(c) is Word.LOCATION and Word.KIND not in c.words]
    for column in places or [c for c in free if subject(c) is Word.AREA][:1]:
        roles.give(column.index, Role.SUMMED, "its header names a location")
    if not any(sample.has_row_for_each(*keys, place) for place in places):
        for column in free:
            if column.distinct <= sample.size / 3 and sample.has_row_for_each(*keys, column):
                roles.give(column.index, Role.SUMMED, "each item has a row for each of its values")
                break


def why_unused(column: Column, sample: Sample, roles: Roles) -> str:
    """Why a column of labels has no role."""
    if not column.texts:
        return "blank"
    if column.is_time_or_share:
        return "dates, times or percentages"
    items = [sample.columns[index] for index in roles.having(Role.ITEM)]
    if any((explains(item.labels, column.labels) or 0) > 0.8 for item in items):
        return "it describes the item"
    if (named := subject(column)) is not None:
        return f"its header names {_SUBJECTS[named]}"
    return _objection(column, sample) or "another column names the item"
