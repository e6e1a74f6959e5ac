"""Which column of a list holds the demand: the one that header and content single out."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NoReturn

import numpy as np
import pandas as pd

from safestock.planning._arrays import Floats
from safestock.planning._reading._cells.vocabulary import TIME_WORDS, Word
from safestock.planning._reading._cells.words import is_generic, names_demand, split_words, words_in
from safestock.planning._reading._description.evidence import (
    Column,
    Sample,
    combined,
    explains,
    is_balance,
    products,
    refuse,
)
from safestock.planning._reading._description.model import Role, Roles
from safestock.planning._reading._description.rivals import demand_or_sales, paid_for


class Claim(IntEnum):
    """How plainly a header says that its column is the demand; the plainest is least."""

    SOLD = 0
    UNITS = 1
    SHIPPED = 2
    SALES = 3
    SILENT = 4
    AGAINST = 5


MEASURES = {
    Word.PRICE: "a price",
    Word.PLANNED: "a forecast or budget",
    Word.RETURNS: "returns or losses",
    Word.INBOUND: "goods coming in",
    Word.PACK: "a pack size",
    Word.MEASURE: "another measure",
    Word.STATISTIC: "a statistic",
    Word.STOCKOUT: "stockouts",
    Word.MONEY: "money",
}
_STOCK = {Word.STOCK, Word.AVAILABLE}
_UNITS = {Word.UNITS, Word.COUNT, Word.CONTAINER}
_KEYS = {Word.CODE, Word.NAME, Word.ITEM, Word.GROUP, Word.LOCATION, Word.AREA, Word.KIND}
_NOT_COUNTED = {Word.DAY, Word.LOCATION, Word.GROUP, Word.PAYMENT}
_TALLIES = [{Word.CODE}, {Word.DOCUMENT}]  # 'Number' and 'Orders' may count, if they do not number
_SMALL = 20  # units on a usual line of sale, at most
_DRIFT = 0.005  # of its level; demand changes by more than this from period to period
_TRAITS = {Word.FLAG, Word.CLOSED, Word.ATTRIBUTE, Word.PAYMENT}


def claim(header: str) -> tuple[Claim, str]:
    """What the header says of a column of numbers, and that in words."""
    words = words_in(header)
    for word, meaning in MEASURES.items():
        if word in words:
            return Claim.AGAINST, meaning
    units, moved = bool(words & _UNITS), bool(words & {Word.SOLD, Word.MOVEMENT})
    if words & _STOCK and not moved:
        return Claim.AGAINST, "stock"
    if Word.SOLD in words:
        return Claim.SOLD if units or Word.AMOUNT not in words else Claim.SALES, "demand"
    is_tally = Word.PARTY in words or (Word.DOCUMENT in words and Word.UNITS not in words)
    if is_tally and (Word.SALES not in words or words & {Word.CODE, Word.COUNT}):
        is_silent = words == {Word.DOCUMENT, Word.AMOUNT}
        return Claim.SILENT if is_silent else Claim.AGAINST, "customers or receipts"
    if units and Word.SALES in words and Word.DOCUMENT not in words:
        return Claim.SOLD, "units sold"
    if Word.SHIPPED in words:
        return Claim.SHIPPED, "units shipped"
    counts_other = Word.COUNT in words and words & _NOT_COUNTED and Word.ITEM not in words
    if Word.ORDERED in words or (units and not counts_other):
        # A count of something that we do not know may be of anything.
        is_vague = words == {Word.COUNT} and not is_generic(header)
        return Claim.SALES if is_vague else Claim.UNITS, "units"
    if words & {Word.CODE, Word.FLAG, Word.COUNT}:
        return Claim.AGAINST, "a code, flag or count of something else"
    if Word.SALES in words or moved:
        return Claim.SILENT if Word.AMOUNT in words else Claim.SALES, "sales"
    if words & {*TIME_WORDS, *_KEYS, *_TRAITS} and not words & {Word.AMOUNT, Word.TOTAL}:
        return Claim.AGAINST, "a label or a time"
    return Claim.SILENT, ""


def choose_quantity(sample: Sample, roles: Roles, notes: list[str]) -> None:
    """Give one column the role, or none if each row is a unit; refuse if that is in doubt."""
    keys = [sample.columns[c] for role in (Role.ITEM, Role.LOCATION) for c in roles.having(role)]
    numeric = [c for c in sample.columns.values() if c.numeric and c.index not in roles]
    judge = _Judge(sample, keys, numeric)
    named = [c for c in numeric if claim(c.header)[0] < Claim.SILENT]
    if named := [c for c in named if not _numbers_sales(c, sample)]:
        chosen, *rivals = _among_named(named, judge)
        notes += [
            f"{chosen.header!r} was read as the demand, and not {rival.header!r}; "
            f"{rival.flag('quantity-column')} overrides."
            for rival in rivals
        ]
        roles.give(chosen.index, Role.QUANTITY, f"its header says {claim(chosen.header)[1]}")
    elif chosen_anyway := _among_unnamed(judge, bool(roles.having(Role.ITEM))):
        roles.give(chosen_anyway.index, Role.QUANTITY, "no other numbers could be demand")
    else:
        _check_written_counts(sample, roles)
    for column in numeric:
        if column.index not in roles:
            says, meaning = claim(column.header)
            why = f"its header says {meaning}" if says is Claim.AGAINST else judge.objection(column)
            roles.give(column.index, Role.UNUSED, why or "another header says demand more plainly")


def _check_written_counts(sample: Sample, roles: Roles) -> None:
    """Rows are not units where a quantity stands beside them, as '2 kg' or '3 boxes'."""
    for column in sample.columns.values():
        is_named = claim(column.header)[0] <= Claim.SHIPPED and column.index not in roles
        if is_named and sum(text[:1].isdigit() for text in column.texts) > len(column.texts) / 2:
            flags = ["that column as bare numbers", "--count-rows if each row is one unit"]
            refuse("the quantities are not plain numbers", [column], flags)


def _numbers_sales(column: Column, sample: Sample) -> bool:
    """Whether a header such as 'Sale' stands over the sales' own numbers, or their kinds."""
    is_vague = claim(column.header)[0] is Claim.SALES
    is_code = column.padded or (Word.MOVEMENT in column.words and column.has_few_codes)
    return is_vague and sample.dates_repeat and (is_code or sample.counts_up(column))


class _Judge:
    """What the content of a column says against its being demand."""

    def __init__(self, sample: Sample, keys: Sequence[Column], numeric: Sequence[Column]) -> None:
        self.sample, self.keys, self.numeric = sample, keys, numeric
        self.series = combined(np.zeros(sample.size, int), *(key.labels for key in keys))
        others = [c for c in sample.columns.values() if c.is_label or Word.LOCATION in c.words]
        self.is_panel = sample.has_row_for_each(*keys) or any(
            sample.has_row_for_each(*keys, other) for other in others if not other.is_time_or_share
        )
        self.values = [value for value, _, _ in products(numeric)]

    def steadiness(self, column: Column) -> float:
        """How far the item fixes the column, as it does a price."""
        return explains(self.series, column.labels, in_turn=True) or 0

    def is_value(self, column: Column) -> bool:
        """Whether it is a product of two columns, or whole multiples of each item's price."""
        if column in self.values:
            return True
        for price in self.numeric:
            if Word.PRICE in price.words and price is not column:
                telling = (price.values > 1) & (column.values > 0)
                counts = column.values[telling] / price.values[telling]
                if len(counts) >= 10 and _are_whole(counts) and np.ptp(price.values[telling]):
                    return True
        if self.is_panel or column.whole or not self.keys or self.steadiness(column) > 0.9:
            return False
        sold = pd.Series(column.values).where(column.values > 0)
        least = sold.groupby(self.series).transform("min")
        counts = (sold / least)[sold > least].to_numpy()
        is_priced = least.nunique() > 1 and np.mean(least * 4 % 1 > 0) > 0.3
        return bool(is_priced and len(counts) >= 20 and _are_whole(counts))

    def _drifts(self, column: Column) -> bool:
        steps = pd.Series(column.values).groupby(self.series).diff().abs()
        return bool(steps.count() >= 10 and steps.median() < _DRIFT * np.median(column.numbers))

    def accumulates(self, column: Column) -> bool:
        """Whether it hardly ever falls from one period to the next, as a running total."""
        order = np.argsort(self.sample.dates, kind="stable")
        steps = pd.Series(column.values[order]).groupby(self.series[order]).diff()
        return bool(np.sum(steps > 0) > 5 * np.sum(steps < 0) + 5)

    def objection(self, column: Column) -> str | None:
        return self.disproof(column) or self.doubt(column)

    def disproof(self, column: Column) -> str | None:
        if column.padded:
            return "codes with leading zeros"
        if self.sample.counts_up(column):
            return "it numbers the rows or receipts"
        if self.is_value(column):
            return "it is a price times a number, as a line's value is"
        if self.sample.follows_calendar(column) and self.sample.size >= 14:
            return "it follows the calendar"
        if not self.is_panel and (explains(column.labels, self.sample.days) or 0) > 0.9:
            return "each number belongs to one day, as a receipt's does"
        if not (self.is_panel or column.whole) and self.steadiness(column) > 0.9:
            return "it is fixed for each item, as a price is"
        return None

    def doubt(self, column: Column) -> str | None:
        """What tells against a column only where another could take its place."""
        if column.has_currency:
            return "money"
        if column.is_flag and column.distinct > 1:
            return "only 0 and 1"
        if self.steadiness(column) > 0.8:
            return "it is fixed for each item, as a price is"
        if self.sample.follows_date(column):
            return "it is the same for all items on a date"
        if self.is_panel and not column.whole and self._drifts(column):
            return "it hardly moves from one period to the next, as an index"
        flows = [other.values for other in self.numeric if other is not column]
        if any(is_balance(column.values, flow, self.series) for flow in flows[:20]):
            return "it falls by another column, as a stock does"
        is_narrow = column.fixed_length and np.ptp(column.numbers) < column.numbers.min() / 4
        return "codes of one length" if is_narrow and not self.is_panel else None


def _are_whole(counts: Floats) -> bool:
    return bool(np.mean((np.abs(counts - counts.round()) < 0.002) & (counts > 0.5)) > 0.9)


def _among_named(named: list[Column], judge: _Judge) -> list[Column]:
    """The quantity, and after it any column that came close."""
    plainest = min(claim(column.header)[0] for column in named)
    best = [column for column in named if claim(column.header)[0] == plainest]
    sound = [column for column in named if not judge.objection(column)]
    best = [column for column in best if column in sound] or best
    if len(best) > 1 and all(np.array_equal(c.values, best[0].values, True) for c in best):
        del best[1:]
    money = [c for c in judge.numeric if c.words & {Word.MONEY, Word.AMOUNT, Word.TOTAL}]
    ranked = demand_or_sales(best, sound) if judge.keys or judge.is_panel else []
    if len(best) > 1 and not ranked:
        ranked = paid_for(best, [c for c in money if c not in best], judge.series)
    if ranked and ranked[0] in sound:
        return ranked
    if len(best) > 1:
        _refuse("more than one column could be the quantity", best, judge)
    silent = [c for c in judge.numeric if claim(c.header)[0] is Claim.SILENT and c.whole]
    silent = [column for column in silent if not judge.objection(column)]
    rivals = [] if best[0] in sound else [c for c in sound if c.whole] + silent
    if plainest is Claim.SALES and not rivals and not judge.is_panel:
        # Sales are as often money, with the units beside them under a header that we do not know.
        rivals = [] if best[0].whole else silent
        if judge.disproof(best[0]):
            _refuse("the sales seem to be money, not units", best, judge)
    if plainest is Claim.UNITS and (
        Word.LOCATION in best[0].words or not is_generic(best[0].header)
    ):
        # They may be units on a shelf or in a warehouse, unless the sales are their value.
        sales = [c for c in sound if c.whole and claim(c.header)[0] is Claim.SALES]
        rivals += [
            c
            for c in sales
            if np.mean(c.values < best[0].values) > 0.5 or not _rise_together(c, best[0])
        ]
    if rivals:
        _refuse("header and content disagree on the quantity", [*best, *rivals], judge)
    return best + [c for c in sound if c not in best and names_demand(best[0].header)]


def _among_unnamed(judge: _Judge, has_items: bool) -> Column | None:
    silent = [c for c in judge.numeric if claim(c.header)[0] is Claim.SILENT]
    possible = [column for column in silent if not judge.disproof(column)]
    sound = [column for column in possible if not judge.doubt(column)]
    if len(sound) > 1:
        _refuse("no header names the quantity, and it could be any of", sound, judge)
    if judge.is_panel:
        return _in_panel(sound or possible, judge)
    # A flag that is mostly off may be a slow seller, but no line of sale is for nothing.
    possible = [c for c in possible if not (c.is_flag and c.distinct > 1)]
    if sound and _looks_like_units(sound[0], judge):
        return sound[0]
    small = [c for c in judge.numeric if c not in silent and _is_small_count(c, judge)]
    tallies = [c for c in small if is_generic(c.header) and c.words in _TALLIES]
    tallies += [c for c in judge.numeric if _has_second_meaning(c, judge)]
    if len(tallies) == 1 and not possible:
        return tallies[0]
    possible += tallies
    possible += [
        c for c in small if c not in tallies and c.words & {*_UNITS, Word.SOLD, Word.SALES}
    ]
    money = [c for c in judge.numeric if claim(c.header)[1] == "money" or judge.is_value(c)]
    # A line's value that is not its item's price hides a quantity.
    unsettled = possible + [column for column in money if judge.steadiness(column) <= 0.9]
    if unsettled or not has_items or not judge.sample.dates_repeat:
        _refuse("no column is plainly the quantity", unsettled or judge.numeric, judge)
    return None


def _is_small_count(column: Column, judge: _Judge) -> bool:
    is_small = column.whole and len(column.numbers) and np.median(column.numbers) <= _SMALL
    return bool(is_small) and not column.words & _STOCK and not judge.objection(column)


def _has_second_meaning(column: Column, judge: _Judge) -> bool:
    """Whether 'Packs' are packs sold, 'Stock out' is issues, or 'Inv qty' is what was invoiced."""
    is_inv = column.words == {Word.STOCK, Word.UNITS} and "inv" in split_words(column.header)
    if not (is_inv or claim(column.header)[1] in (MEASURES[Word.PACK], MEASURES[Word.STOCKOUT])):
        return False
    is_count = column.whole and column.distinct > 2 and 0 < column.numbers.min(initial=3) <= 2
    return bool(is_count) and not judge.objection(column) and _looks_like_units(column, judge)


def _in_panel(candidates: list[Column], judge: _Judge) -> Column:
    """With a row for each item and period, some column must hold what the rows are for."""
    money = [c for c in judge.numeric if claim(c.header)[1] == "money" and not judge.objection(c)]
    # Units would raise the takings; a measure that we do not know need not.
    if money and not any(c.whole and _rise_together(c, m) for c in candidates for m in money):
        sound = [column for column in candidates if not judge.doubt(column)]
        candidates = sound + money if sound else []
    if not candidates:
        weak = ("money", "customers or receipts")
        alone = len(judge.numeric) == 1
        candidates = [
            column
            for column in judge.numeric
            if claim(column.header)[1] not in ("a price", "stock")
            and (alone or (claim(column.header)[1] in weak and not judge.objection(column)))
            and not (Word.CODE in column.words and judge.disproof(column))
        ]
    if not judge.numeric:
        _refuse("no column holds quantities", [], judge)
    if len(candidates) != 1:
        _refuse("no column is plainly the quantity", candidates or judge.numeric, judge)
    if Word.MEASURE in candidates[0].words and judge.accumulates(candidates[0]):
        flags = [
            "each period's own demand",
            f"{candidates[0].flag('quantity-column')} if this is it",
        ]
        refuse("the only quantity is a running total", candidates, flags)
    return candidates[0]


def _looks_like_units(column: Column, judge: _Judge) -> bool:
    """Whether a column of transactions is unlike a price, a line's value or a member's number."""
    has_money = any(other.words & {Word.PRICE, Word.MONEY} for other in judge.numeric)
    if judge.steadiness(column) > 0.4 or (has_money and column.words and not column.whole):
        return False
    # Units raise the value of their line; the number of a till or a clerk does not.
    values = [c for c in judge.numeric if claim(c.header)[1] == "money" and c.distinct > 1]
    values = [value for value in values if judge.steadiness(value) <= 0.9]
    if values and not any(_rise_together(column, value) for value in values):
        return False
    if column.filled < 0.9:  # each line of sale has its quantity
        return False
    is_flat = column.whole and np.median(column.numbers) > 0.35 * column.numbers.max(initial=0)
    return not (is_flat and column.distinct > 50 and not column.words and judge.keys)


def _rise_together(one: Column, other: Column) -> bool:
    ranks = pd.DataFrame({"one": one.values, "other": other.values}).corr("spearman")
    return bool(ranks.to_numpy()[0, 1] > 0.1)


def _refuse(doubt: str, candidates: Sequence[Column], judge: _Judge) -> NoReturn:
    flags = [column.flag("quantity-column") for column in candidates]
    if len(flags) > 1 and not any(Word.ITEM in key.words for key in judge.keys):
        flags.append("--quantity-column for each, if each is an item")
    refuse(doubt, candidates, [*flags, "--count-rows if each row is one unit"])
