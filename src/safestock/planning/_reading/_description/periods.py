"""Periods that are written without a full date: 'Jan', 'W0', '2023-P01', or a year beside them."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from safestock.planning._arrays import Floats, Mask
from safestock.planning._reading._cells.dates import MONTHS
from safestock.planning._reading._cells.vocabulary import Word
from safestock.planning._reading._cells.words import fold, says_only, words_in

YEAR_STEP = 1000  # numbered periods of different years are ordered as year x this + number
_YEAR = re.compile(r"(?<!\d)((?:19|20)\d\d)(?!\d)|\bfy ?(\d\d)(?!\d)")
_NUMBERED = re.compile(r"[\W_]*([^\W\d_]*)[\W_]*(\d{1,4})[\W_]*([^\W\d_]*)[\W_]*")
_LETTERS = {"w": Word.WEEK, "d": Word.DAY, "m": Word.MONTH, "q": Word.QUARTER}
_LETTERS |= dict.fromkeys(["p", "per", "t", "s", "sem"], Word.TIME)
_UNITS = (Word.MONTH, Word.QUARTER, Word.WEEK, Word.DAY, Word.YEAR, Word.TIME)


@dataclass(frozen=True)
class PeriodLabel:
    unit: Word
    number: int
    year: int | None = None
    is_named: bool = False  # 'Jan' is January, where 'Month 1' may be any month


def year_in(text: str) -> int | None:
    """The year that a title or a sheet's name mentions, if it mentions just one."""
    years = {int(full or f"20{short}") for full, short in _YEAR.findall(fold(text))}
    return years.pop() if len(years) == 1 else None


@functools.lru_cache(maxsize=4096)
def period_label(text: str) -> PeriodLabel | None:
    text = fold(text).rstrip(".")
    if text in MONTHS:
        return PeriodLabel(Word.MONTH, MONTHS[text], is_named=True)
    if re.fullmatch(r"(fy ?)?(19|20)\d\d", text):
        return PeriodLabel(Word.YEAR, int(text[-4:]))
    year = year_in(text) if len(re.findall(r"\d+", text)) == 2 else None
    match = _NUMBERED.fullmatch(_YEAR.sub(" ", text).replace("fy", "") if year else text)
    if not match or not (stem := match[1].removeprefix("第") + match[3]):
        return None
    unit = _LETTERS.get(stem) or next((u for u in _UNITS if says_only(stem, u)), None)
    if unit is None or Word.PARTY in words_in(stem):
        return None
    return PeriodLabel(unit, int(match[2]), year, is_named=stem in ("月", "월"))


def place_in_time(labels: Sequence[PeriodLabel], years: Floats) -> tuple[Floats, bool]:
    """Dates for labels in these years (NaN for none), and whether they are more than an order.

    `years` has an entry for each label, or a row for each row of the table.
    """
    numbers = np.array([label.number for label in labels], float)
    own = np.array([label.year or np.nan for label in labels], float)
    years = np.where(np.isnan(own), years, own)
    if np.isnan(years).any():
        return np.arange(float(len(labels))), False
    units = {label.unit for label in labels}
    if np.isnan(own).all():
        # July to June under one year's name runs into the next year.
        same_year = np.diff(np.atleast_2d(years)[0]) == 0
        wraps = same_year & (np.diff(numbers) < -0.5 * numbers.max())
        years = years + _since_last(wraps, ~same_year)
    if units == {Word.MONTH} and 1 <= numbers.min() <= numbers.max() <= 12:
        return _month_starts(years, numbers), True
    if units == {Word.QUARTER} and 1 <= numbers.min() <= numbers.max() <= 4:
        return _month_starts(years, 3 * numbers - 2), True
    return years * YEAR_STEP + numbers, False


def _since_last(events: Mask, resets: Mask) -> Floats:
    """How many events have happened since the last reset, before each label."""
    counts = [0.0]
    for event, reset in zip(events, resets, strict=True):
        counts.append(0 if reset else counts[-1] + event)
    return np.array(counts)


def _month_starts(years: Floats, months: Floats) -> Floats:
    counted = ((years - 1970) * 12 + months - 1).astype(np.int64)
    return counted.astype("datetime64[M]").astype("datetime64[D]").astype(float)
