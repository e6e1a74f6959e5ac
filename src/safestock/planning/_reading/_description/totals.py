"""Rows that sum up other rows: totals, subtotals, a pivot table's group rows, and statistics."""

import warnings
from collections.abc import Sequence

import numpy as np

from safestock.planning._arrays import Floats, Indices, Mask
from safestock.planning._reading._cells.grid import bare_listing
from safestock.planning._reading._cells.vocabulary import Word
from safestock.planning._reading._cells.words import says_only, split_words, words_in

_TELLING_PERIODS = 5  # with demand, and
_TELLING_VALUES = 3  # distinct values: a sparser row may equal a sum of its neighbours by chance
_LEVELS = 4  # of groups within groups
_LAST_ROWS = 6  # in which statistics are looked for


def find_totals(captions: Sequence[Sequence[str]], quantities: Floats) -> tuple[Mask, Mask]:
    """The rows that sum up others, and those of them that stand above their own rows."""
    numbers = np.nan_to_num(quantities)
    totals, headings = np.zeros((2, len(numbers)), bool)
    is_called = np.array([any(map(_has_total, caption)) for caption in captions], bool)
    distinct = 1 + np.count_nonzero(np.diff(np.sort(numbers, axis=1)), axis=1)
    busy = np.count_nonzero(numbers, axis=1) >= min(_TELLING_PERIODS, numbers.shape[1])
    is_telling = busy & (distinct >= _TELLING_VALUES)
    for _ in range(_LEVELS):
        rest = np.flatnonzero(~totals)
        above = _block_sizes(numbers[rest], (is_telling | is_called)[rest])
        below = _block_sizes(numbers[rest][::-1], is_telling[rest][::-1])[::-1]
        # A group of one is its own total, which shows only by its name or beside larger groups.
        trailing = (above > 1) | ((above == 1) & is_called[rest])
        leading = (below > 1) & ~trailing
        if leading.sum() > 1 or (leading.any() and below[0] == 1):
            leading |= (below == 1) & ~trailing & _starts_block(below, leading)
        if not (trailing | leading).any():
            break
        totals[rest[trailing | leading]] = True
        headings[rest[leading]] = True
    totals |= _grand_total(numbers, totals)
    totals |= _statistics(captions, quantities, totals)
    return totals | _named_totals(captions, is_called, numbers, totals), headings


def _has_total(text: str) -> bool:
    words = split_words(text)
    return any(Word.TOTAL in words_in(word) for word in words[:1] + words[-1:])


def _block_sizes(numbers: Floats, candidates: Mask) -> Indices:
    """For each candidate, how many rows just above it add up to it in every period; or 0."""
    # One weighted sum of each row finds the only block that could, without trying them all.
    weights = np.random.default_rng(0).uniform(1, 2, numbers.shape[1])
    weighed = np.maximum(numbers @ weights, 0)
    before = np.append(0, np.cumsum(weighed))
    rows = np.flatnonzero(candidates & (weighed > 0))
    slack = weighed[rows] * 1e-4 + before[-1] * 1e-13
    starts = np.searchsorted(before, before[rows] - weighed[rows] + slack, "right") - 1
    near = (starts >= 0) & (np.abs(before[rows] - before[starts] - weighed[rows]) <= slack)
    sizes = np.zeros(len(numbers), int)
    for row, start in zip(rows[near], starts[near], strict=True):
        if np.allclose(numbers[start:row].sum(axis=0), numbers[row], rtol=1e-4, atol=0.011):
            sizes[row] = np.count_nonzero(weighed[start:row])
    return sizes


def _starts_block(sizes: Indices, leading: Mask) -> Mask:
    """The rows that lie within no group that a heading has opened."""
    outside = np.ones(len(sizes), bool)
    for row in np.flatnonzero(leading):
        outside[row + 1 : row + 1 + sizes[row]] = False
    return outside


def _grand_total(numbers: Floats, totals: Mask) -> Mask:
    """The row, wherever it stands, that is the sum of all the others."""
    sums, found = np.where(totals, 0, numbers.sum(axis=1)), np.zeros(len(totals), bool)
    if np.count_nonzero(sums) >= 3 and np.isclose(2 * sums.max(), sums.sum()):
        own = numbers[sums.argmax()]
        adds_up = np.allclose(2 * own, numbers[~totals].sum(axis=0))
        found[sums.argmax()] = adds_up and len(np.unique(own)) >= _TELLING_VALUES
    return found


def _statistics(captions: Sequence[Sequence[str]], quantities: Floats, totals: Mask) -> Mask:
    """Last rows that are called the mean, least or most of the others, and are."""
    found = np.zeros(len(quantities), bool)
    for row in range(max(len(found) - _LAST_ROWS, 2), len(found)):
        if not any(says_only(text, Word.STATISTIC, Word.COUNT) for text in captions[row]):
            continue
        above = quantities[:row][~(totals | found)[:row]]
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            figures = [f(above, axis=0) for f in (np.nanmean, np.nanmedian, np.nanmin, np.nanmax)]
            figures += [np.nanstd(above, axis=0, ddof=ddof) for ddof in (0, 1)]
        figures += [np.sum(~np.isnan(above), axis=0), np.nan_to_num(above).mean(axis=0)]
        found[row] = any(np.mean(np.abs(f - quantities[row]) <= 0.5) > 0.8 for f in figures)
    return found


def _named_totals(
    captions: Sequence[Sequence[str]], is_called: Mask, numbers: Floats, totals: Mask
) -> Mask:
    """Rows called a total that do not quite add up, as when their parts were rounded."""
    sums = numbers.sum(axis=1)
    found = np.zeros(len(sums), bool)
    start = 0
    for row in np.flatnonzero(is_called | totals).tolist() if len(sums) > 1 else ():
        if not totals[row]:
            is_large = sums[row] > np.median(sums) or sums[row] == sums.max()
            is_plain = any(says_only(text, Word.TOTAL) for text in captions[row])
            block = numbers[start:row].sum(axis=0)
            adds_up = sums[row] > 0 and np.abs(block - numbers[row]).sum() <= 0.03 * sums[row]
            found[row] = (is_plain and is_large) or adds_up
        if totals[row] or found[row]:
            start = row + 1
    return found


def left_out_note(row_numbers: Indices) -> str:
    return f"Left out as totals or remarks: row {bare_listing(row_numbers)}."
