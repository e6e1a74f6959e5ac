"""What a sample of rows shows of each column, and how the columns depend on each other."""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import pandas as pd

from safestock._engine import cached_property
from safestock.planning._arrays import Floats, Indices
from safestock.planning._reading._cells.dates import looks_like_date
from safestock.planning._reading._cells.grid import Cell, as_text, listing
from safestock.planning._reading._cells.numbers import (
    CURRENCY,
    PIECES,
    choose_decimal,
    is_error,
    is_missing,
    is_number,
    parse_number,
)
from safestock.planning._reading._cells.vocabulary import Label, Word
from safestock.planning._reading._cells.words import labels_in, words_in
from safestock.planning._reading._description.model import Table
from safestock.planning._reading._options import flag

_SAMPLE = 20_000  # rows by which the columns are judged; bounds the time on a large file
_RUNS = 20  # of neighbouring rows, into which the sample is cut
_FEW = 30  # distinct labels; more are names or free text rather than statuses
_ROUNDED = re.compile(r"\d[.,]\d{1,5}E\+\d\d")
_CLOCK = re.compile(r"\d\d?:\d\d.*")


@dataclass(frozen=True, eq=False)
class Column:
    table: Table
    index: int
    cells: list[Cell]  # distinct
    labels: Indices  # the position in `cells` of each sampled row's

    @property
    def header(self) -> str:
        return self.table.headers[self.index]

    @property
    def words(self) -> frozenset[Word]:
        return words_in(self.header)

    @property
    def distinct(self) -> int:
        return len(self.cells)

    @cached_property
    def _present(self) -> Indices:
        absent = np.array([is_missing(cell) or is_error(cell) for cell in self.cells])
        return np.compress(~absent[self.labels], self.labels)

    @property
    def filled(self) -> float:
        return len(self._present) / len(self.labels)

    @cached_property
    def texts(self) -> list[str]:
        """A few hundred of the cells that are not blank."""
        return [as_text(self.cells[at]) for at in self._present[:: len(self._present) // 300 + 1]]

    @cached_property
    def numeric(self) -> bool:
        if not self.texts:
            return any(map(is_error, self.cells))
        odd = [text for text in self.texts if not is_number(text)]
        if self.words & {Word.UNITS, Word.COUNT, Word.SOLD, Word.SALES}:
            return len(odd) <= len(self.texts) / 2
        odd += filter(PIECES.search, self.texts)  # under other headers, the names of packs
        # Codes such as 85123A among 85123 are text, where one slip among quantities is not.
        return len(odd) <= 0.2 * len(self.texts) and len({*odd}) <= 1 + len({*self.texts}) // 50

    @cached_property
    def values(self) -> Floats:
        """The number in each sampled row, or NaN."""
        decimal = choose_decimal(self.cells[:500], self.table.body, [])
        found = np.array([parse_number(cell, decimal) for cell in self.cells], float)
        return np.where(np.abs(found) < 1e100, found, np.nan)[self.labels]

    @cached_property
    def numbers(self) -> Floats:
        return self.values[~np.isnan(self.values)]

    @cached_property
    def whole(self) -> bool:
        return self.numeric and bool(np.all(self.numbers % 1 == 0))

    @cached_property
    def padded(self) -> bool:
        return any(re.fullmatch(r"0\d+", text) for text in self.texts)

    @cached_property
    def fixed_length(self) -> bool:
        """Whether these are digits of one length, four or more, and not round lots."""
        if not (self.numeric and self.texts and all(map(str.isdecimal, self.texts))):
            return False
        lengths = np.array([len(text) for text in self.texts])
        is_even = np.mean(lengths == np.median(lengths)) > 0.9 and np.median(lengths) >= 4
        return bool(is_even and np.any(self.numbers % 10))

    @cached_property
    def has_few_codes(self) -> bool:
        """Whether these are a few numbers of one length, as the 101 and 261 of stock movements."""
        texts = {*self.texts}
        lengths = {len(text) if text.isdecimal() else 0 for text in texts}
        return (
            len(texts) <= _FEW and lengths in ({3}, {4}) and any(t[-1] not in "05" for t in texts)
        )

    @cached_property
    def is_rounded(self) -> bool:
        """Whether a spreadsheet has written long codes as 4.01235E+12."""
        return any(map(_ROUNDED.fullmatch, self.texts))

    @property
    def is_label(self) -> bool:
        return not self.numeric or self.padded or self.fixed_length

    @cached_property
    def wordy(self) -> bool:
        """Whether these are descriptions rather than codes."""
        return sum(" " in text for text in self.texts) > len(self.texts) / 2

    @cached_property
    def has_currency(self) -> bool:
        return self.numeric and any(CURRENCY.search(text) for text in self.texts[:30])

    @cached_property
    def is_time_or_share(self) -> bool:
        some = self.texts[:30]
        found = [looks_like_date(t) or _CLOCK.fullmatch(t) or t.endswith("%") for t in some]
        return sum(map(bool, found)) > 0.8 * len(found)

    @cached_property
    def is_flag(self) -> bool:
        """Whether there is nothing but yes and no, or 0 and 1."""
        if not 0 < len({*self.texts}) <= 4:
            return False
        if self.numeric:
            return {*self.numbers} <= {0, 1}
        return all(t in "01" or labels_in(t) & {Label.YES, Label.NO} for t in {*self.texts})

    @cached_property
    def is_status(self) -> bool:
        """Whether most labels are well-known ones: ways to pay, weekdays, states of an order."""
        labels = {*self.texts}
        known = sum(bool(labels_in(label)) for label in labels) if len(labels) <= _FEW else 0
        return not self.numeric and known > len(labels) / 2

    def describe(self) -> str:
        examples = listing([*dict.fromkeys(self.texts)][:3])
        return f"{self.table.name(self.index)!r} ({examples})"

    def flag(self, name: str) -> str:
        return flag(name, self.table.address(self.index))


class Sample:
    """The columns of a table, apart from those of its time."""

    def __init__(self, table: Table, columns: Iterable[int]) -> None:
        height = len(table.body.codes)
        starts = np.linspace(0, height - _SAMPLE // _RUNS, _RUNS).astype(int)
        runs = (starts[:, None] + np.arange(_SAMPLE // _RUNS)).ravel()
        rows = np.arange(height) if height <= _SAMPLE else runs
        self.size = len(rows)
        self.columns = {
            index: Column(table, index, *table.body.distinct(table.body.codes[rows, index]))
            for index in columns
        }
        self.dated = table.dated
        self.dates = table.dates[rows] if table.period_columns is None else np.zeros(self.size)
        self.days: Indices = pd.factorize(np.floor(self.dates))[0]

    @cached_property
    def dates_repeat(self) -> bool:
        return self.size - count(self.days) > 0.1 * self.size

    @cached_property
    def is_one_series(self) -> bool:
        """Whether each date comes once, at even steps."""
        steps = np.diff(np.sort(self.dates))
        if not len(steps) or np.count_nonzero(steps == 0) > 0.1 * self.size:
            return False
        return bool(np.mean(np.abs(steps / max(np.median(steps), 1e-9) - 1) < 0.11) > 0.7)

    @cached_property
    def calendar_parts(self) -> list[Floats]:
        """The numbers of the year, month, week, day and weekday, where they tell rows apart."""
        days = pd.DatetimeIndex(np.floor(self.dates).astype("M8[D]").astype("M8[s]"))
        week = days.isocalendar().week
        parts = (days.year, days.month, days.day, days.day_of_week, days.day_of_week + 1, week)
        numbers = [np.asarray(part, float) for part in parts]
        return [part for part in numbers if np.ptp(part) or part[0] > 1900]

    def has_row_for_each(self, *keys: Column) -> bool:
        """Whether there is one row for each date and these keys, too often to be chance."""
        if not self.never_repeats(*keys):
            return False
        key = combined(np.zeros(self.size, int), *(column.labels for column in keys))
        return not keys or self.size > max(count(self.days), count(key) * count(self.days) / 4)

    def never_repeats(self, *keys: Column) -> bool:
        """Whether hardly two rows share their date and these keys."""
        return count(combined(self.days, *(key.labels for key in keys))) >= 0.995 * self.size

    def recurs(self, column: Column, share: float = 0.1) -> bool:
        """Whether values come back on other days, as items do and invoice numbers do not."""
        pairs = count(combined(column.labels, self.days))
        return pairs >= (1 + share) * column.distinct or count(self.days) == 1

    def counts_up(self, column: Column) -> bool:
        """Whether the column numbers the rows, or rises with time as receipt numbers do."""
        if not column.whole or column.distinct < 6:
            return False
        if column.distinct == self.size and np.mean(np.diff(column.values) == 1) > 0.9:
            return True
        if not self.dates_repeat or column.distinct < count(self.days):
            return False
        by_date = np.diff(column.values[np.lexsort((column.values, self.dates))])
        return bool(np.mean(by_date >= 0) > 1 - 0.2 * count(self.days) / self.size)

    def follows_calendar(self, column: Column) -> bool:
        """Whether the column is the name or number of the weekday, week, month or year."""
        if not (self.dated and 1 < column.distinct <= 53):
            return False
        days = np.floor(self.dates).astype("datetime64[D]")
        months = days.astype("datetime64[M]").astype(np.int64)
        parts = [days.astype(np.int64) % 7, months % 12, months % 12 // 3, months // 12]
        return any(
            count(combined(part, column.labels)) == count(part) <= count(self.days) / 2
            for part in parts
        )

    def follows_date(self, column: Column) -> bool:
        """Whether rows of one date agree, as they do on the weather."""
        return self.dates_repeat and (explains(self.days, column.labels) or 0) > 0.95


def count(labels: Indices) -> int:
    return len(pd.unique(labels))


def combined(first: Indices, *others: Indices) -> Indices:
    """Labels that are equal where all of these are, numbered from 0 in order of appearance."""
    found = pd.factorize(first)[0]
    for other in others:
        other = other.astype(np.int64) - other.min(initial=0)
        found = pd.factorize(found * (other.max(initial=0) + 1) + other)[0]
    return found


def explains(cause: Indices, effect: Indices, in_turn: bool = False) -> float | None:
    """From 0, if `effect` is no steadier within a value of `cause` than overall, to 1 if fixed.

    None if there is no telling, as `cause` hardly repeats or `effect` hardly varies. With `in_turn`
    each row is held against the one before it, so that a price may change now and then.
    """
    order = np.arange(len(cause)) if in_turn else np.random.default_rng(0).permutation(len(cause))
    order = order[np.argsort(cause[order], kind="stable")]
    same_cause = np.diff(cause[order]) == 0
    chance = float(np.sum((np.bincount(effect) / len(effect)) ** 2))
    if same_cause.sum() < 3 or chance > 0.99:
        return None
    return (float(np.mean(np.diff(effect[order])[same_cause] == 0)) - chance) / (1 - chance)


def fixes(cause: Column, effect: Column) -> bool:
    """Whether nothing speaks against each value of `cause` having its one value of `effect`."""
    share = explains(cause.labels, effect.labels)
    return (share is None or share > 0.8) and cause.distinct >= 0.8 * effect.distinct


def products(columns: Sequence[Column]) -> list[tuple[Column, Column, Column]]:
    """Each column that is one column times another, as a line's value is, with those two."""
    if not 3 <= len(columns) <= 30:
        return []
    numbers = np.array([c.values[:: len(c.values) // 200 + 1] for c in columns])
    found = []
    for a, b in itertools.combinations(range(len(columns)), 2):
        product = numbers[a] * numbers[b]
        telling = (product != numbers[a]) & (product != numbers[b]) & ~np.isnan(product)
        if telling.sum() >= 5:
            equal = np.isclose(numbers[:, telling], product[telling], atol=0.006).mean(axis=1)
            found += [
                (columns[c], columns[a], columns[b]) for c in range(len(equal)) if equal[c] > 0.9
            ]
    return found


def is_balance(values: Floats, outflow: Floats, series: Indices) -> bool:
    """Whether the values mostly fall by the outflow from row to row, as a stock does."""
    if np.mean(values > 0) < 0.5:  # a lumpy item rises and falls by its own lots
        return False
    order = np.argsort(series, kind="stable")
    fall, outflow = -np.diff(values[order]), np.abs(outflow[order])
    within = np.diff(series[order]) == 0
    for flow in (outflow[1:], outflow[:-1]):
        telling = within & (flow > 0)
        if len({*flow[telling]}) >= 4 and np.isclose(np.abs(fall), flow)[telling].mean() > 0.7:
            return True
    return False


def refuse(doubt: str, candidates: Sequence[Column], flags: Sequence[str]) -> NoReturn:
    shown = "; ".join(column.describe() for column in candidates[:8])
    shown += f"; and {len(candidates) - 8:,} more" if len(candidates) > 8 else ""
    flags = [*flags[:8], *flags[8:][-2:]]
    raise ValueError(f"{doubt}{': ' if shown else ''}{shown}. Give {', or '.join(flags)}")
