"""Dates in the spellings that people use, judged a whole column at a time.

General parsers decide day-first or month-first value by value, and take minutes over millions
of rows. Here the column decides, and each distinct day and time of day is parsed once.
"""

import contextlib
import datetime
import re
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from safestock.planning._arrays import Floats, Indices
from safestock.planning._reading._cells.grid import Cell, as_text
from safestock.planning._reading._cells.numbers import unwrap
from safestock.planning._reading._cells.words import fold

# A date is a float: days since 1970-01-01, with the time of day as its fraction. NaN is none.
_Fields: TypeAlias = tuple[int, int, int]
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = 25569  # Excel's number for 1970-01-01

_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari styczen ocak январь января",
    "february februar fevrier febrero febbraio fevereiro februari luty subat февраль февраля",
    "march marz maerz mrz mars marzo marco maart mrt marts marzec maret mart март марта",
    "april avril abril aprile kwiecien nisan апрель апреля",
    "may mai mayo maggio maio mei maj mayis маи мая",
    "june juni juin junio giugno junho czerwiec haziran июнь июня",
    "july juli juillet julio luglio julho lipiec temmuz июль июля",
    "august aout agosto augustus augusti sierpien agustus agustos август августа",
    "september septembre septiembre settembre setembro wrzesien eylul сентябрь сентября",
    "october oktober octobre octubre ottobre outubro pazdziernik ekim октябрь октября",
    "november novembre noviembre novembro listopad kasim ноябрь ноября",
    "december dezember decembre diciembre dicembre dezembro desember grudzien aralik декабрь "
    "декабря",
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?")
_HOUR = re.compile(r"(.*?)(?:,? +(?:at +)?|T|_)(\d{1,2})")
_CLOCK = re.compile(r"(\d\d)(?::(\d\d))?")
_YEAR_FIRST = re.compile(r"(\d{4}) ?[-/._年년 ] ?(\d\d?) ?[-/._月월 ] ?(\d\d?)[日일.]?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_YEAR_MONTH = re.compile(r"(?P<y>\d{4}) ?(?:[-/_m年년]|\.(?=\d\d)) ?(?P<n>\d\d?)[月월]?")
_YEAR_WEEK = re.compile(r"((?:19|20)\d\d)[-/_.](\d\d?)")
_MONTH_YEAR = re.compile(r"(?P<n>\d\d?)[-/.](?P<y>(?:19|20)\d\d)")
_NUMBERED = (
    re.compile(r"(?P<y>\d{4})[-/ ]?(?P<unit>w|wk|kw|cw|week|q)[- ]?(?P<n>\d\d?)"),
    re.compile(r"(?P<unit>w|wk|kw|cw|week|q) ?(?P<n>\d\d?),?[-/ ](?P<y>\d{4})"),
)
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|mo|di|mi|do|fr|sa|so"
_DECORATION = re.compile(rf"^(?:{_WEEKDAY}|w/[ce])\.?,? +| \(?(?:{_WEEKDAY})\)?$|/\d{{4}}-..-..$")


class AmbiguousDatesError(ValueError):
    """Day and month could be either way round."""


def looks_like_date(cell: Cell) -> bool:
    if not isinstance(cell, str) or not 5 <= len(cell) <= 60 or cell.isdecimal():
        return False
    head, colon, _ = cell.partition(":")
    return _fields(_split_hour(head)[0] if colon else head) is not None or _is_late_week(cell)


def _is_late_week(text: str) -> bool:
    """Whether '2022-46' can only be a week: not a month, a 13th period or a year like 2022-23."""
    match = _YEAR_WEEK.fullmatch(text)
    return match is not None and 13 < int(match[2]) <= 53 and int(match[2]) != int(match[1][2:]) + 1


def parse_dates(texts: pa.Array, date_format: str | None, notes: list[str]) -> Floats:
    """The dates that these distinct texts spell; time zones are dropped, leaving local time."""
    if date_format:
        return _parse_with_format(texts.to_pylist(), date_format)
    if len(texts) and _ISO.fullmatch(texts[0].as_py()):
        with contextlib.suppress(pa.ArrowInvalid):
            seconds: Indices = texts.cast(pa.timestamp("s")).cast(pa.int64()).to_numpy()
            return seconds / 86400
    halves = pc.split_pattern(texts, ":", max_splits=1)
    starts, timed = np.asarray(halves.offsets)[:-1], np.diff(halves.offsets) > 1
    day_at, days = _encode(halves.values.take(starts[~timed]))
    head_at, heads = _encode(halves.values.take(starts[timed]))
    split = [_split_hour(head) for head in heads]
    at, distinct = pd.factorize(np.array(days + [day for day, _ in split], object))
    found = _parse_days(distinct.tolist(), notes)[at]
    dates = np.empty(len(texts))
    dates[~timed] = found[day_at]
    if heads:
        # Fractions of a second would make every clock distinct.
        tails = pc.replace_substring_regex(halves.values.take(starts[timed] + 1), r"\.\d+", "")
        tail_at, clocks = _encode(tails)
        hours = np.array([hour for _, hour in split], float)[head_at]
        half = np.array([_half_of_day(clock) for clock in clocks])[tail_at]
        hours = np.where(half < 0, hours, hours % 12 + 12 * half)
        clock = 3600 * hours + np.array([_seconds(clock) for clock in clocks])[tail_at]
        dates[timed] = found[len(days) + head_at] + np.minimum(clock, 86399) / 86400
    return dates


def parse_any_dates(texts: pa.Array, date_format: str | None, notes: list[str]) -> Floats:
    """Dates that are spelled out, or bare numbers if more of the texts are such."""
    some = texts[:: len(texts) // 100 + 1].to_pylist()
    bare = np.count_nonzero(~np.isnan(parse_numeric_dates(some)))
    if not date_format and sum(map(looks_like_date, some)) < bare:
        return parse_numeric_dates(texts.to_pylist())
    return parse_dates(texts, date_format, notes)


def as_texts(cells: Sequence[Cell]) -> pa.Array:
    return pa.array([as_text(cell) for cell in cells], pa.string())


def parse_numeric_dates(cells: Sequence[Cell]) -> Floats:
    """Dates written as bare numbers: 20240131, 202401, spreadsheet serials or Unix times."""
    texts = [as_text(cell) for cell in cells]
    parts = {text: int(text[4:]) for text in texts if re.fullmatch(r"(19|20)\d{4}", text)}
    if sum(part > 12 for part in parts.values()) >= 3 and max(parts.values()) <= 53:
        weeks = [_fields(f"{text[:4]}w{text[4:]}") if text in parts else None for text in texts]
        return np.array([_day(week[""] if week else None) for week in weeks], float)
    return np.array([_numeric_date(text) for text in texts], float)


def show_date(date: float) -> str:
    return str(np.datetime64(int(np.floor(date)), "D"))


def _encode(texts: pa.Array) -> tuple[Indices, list[str]]:
    encoded = texts.dictionary_encode()
    return np.asarray(encoded.indices), encoded.dictionary.to_pylist()


def _numeric_date(text: str) -> float:
    if re.fullmatch(r"(19|20)\d{4}(\d\d)?", text):
        return _day((int(text[:4]), int(text[4:6]), int(text[6:] or 1)))
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text):
        return float(text.replace(",", ".")) - _EXCEL_EPOCH
    if re.fullmatch(r"1\d{9}(\d{3})?", text):
        return int(text[:10]) / 86400
    return np.nan


def _parse_with_format(texts: list[str], date_format: str) -> Floats:
    if "%" not in date_format:  # DD/MM/YYYY, as a spreadsheet spells it
        words = {"yyyy": "%Y", "yy": "%y", "mmmm": "%B", "mmm": "%b", "mm": "%m", "m": "%m"}
        date_format = re.sub("y+|m+|d+", lambda run: words.get(run[0], "%d"), date_format.lower())
    if not re.search("%[YyG]", date_format):
        raise ValueError(f"--date-format {date_format!r} has no year; write it like %d/%m/%Y")
    date_format = re.sub(" ?%[zZ]", "", date_format)

    def read(some: list[str], exact: bool) -> Floats:
        try:
            stamps = pd.to_datetime(some, format=date_format, errors="coerce", exact=exact)
        except (ValueError, re.error) as error:
            raise ValueError(f"--date-format {date_format!r} cannot be used: {error}") from None
        seconds = stamps.to_numpy().astype("datetime64[s]")
        return np.where(np.isnat(seconds), np.nan, seconds.astype(np.int64) / 86400)

    dates = read(texts, exact=True)
    # A time may follow the format. ISO dates always read, as a workbook's typed dates are such.
    timed = [i for i in np.flatnonzero(np.isnan(dates)) if ":" in texts[i]]
    dates[timed] = read([texts[i] for i in timed], exact=False)
    iso = [i for i in np.flatnonzero(np.isnan(dates)) if re.match(r"\d{4}-\d\d-\d\d", texts[i])]
    dates[iso] = parse_dates(as_texts([texts[i] for i in iso]), None, [])
    return dates


def _split_hour(head: str) -> tuple[str, int]:
    match = _HOUR.fullmatch(head)
    return (match[1], int(match[2])) if match else ("", 0)


def _half_of_day(clock: str) -> int:
    match = re.search(r"([ap])\.?m\.?$", clock.lower())
    return "ap".index(match[1]) if match else -1


def _seconds(clock: str) -> int:
    match = _CLOCK.match(clock)
    return 60 * int(match[1]) + int(match[2] or 0) if match else 0


def _day(fields: _Fields | None) -> float:
    try:
        return datetime.date(*fields).toordinal() - _EPOCH if fields else np.nan
    except (ValueError, OverflowError):
        return np.nan


def _year(digits: str) -> int:
    return int(digits) if len(digits) > 2 else 1969 + (int(digits) - 69) % 100


def _fields(text: str) -> dict[str, _Fields] | None:
    """Year, month and day under each order of fields that the text allows."""
    text = _DECORATION.sub("", fold(unwrap(text)).strip())
    if match := _YEAR_FIRST.fullmatch(text):
        return {"": (int(match[1]), int(match[2]), int(match[3]))}
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), _year(match[4])
        orders = {"day": (year, second, first)}
        if match[2] != "." or second > 12:  # nobody puts the month first with dots
            orders["month"] = (year, first, second)
        if len(match[1]) == len(match[4]) == 2:
            orders["year"] = (_year(match[1]), second, int(match[4]))
        return orders
    if match := _YEAR_MONTH.fullmatch(text) or _MONTH_YEAR.fullmatch(text):
        plausible = 1 <= int(match["n"]) <= 12 and ("." not in text or text[0] in "012")
        return {"": (int(match["y"]), int(match["n"]), 1)} if plausible else None
    if match := _NUMBERED[0].fullmatch(text) or _NUMBERED[1].fullmatch(text):
        if match["unit"] == "q":
            return {"": (int(match["y"]), 3 * int(match["n"]) - 2, 1)}
        try:
            monday = datetime.date.fromisocalendar(int(match["y"]), int(match["n"]), 1)
        except ValueError:
            return None
        return {"": (monday.year, monday.month, monday.day)}
    return _named_month(text)


def _named_month(text: str) -> dict[str, _Fields] | None:
    words = [w for w in re.findall(r"[^\W\d_]+", text) if w not in ("st", "nd", "rd", "th", "de")]
    numbers = re.findall(r"[0-9]+", text)
    if len(words) != 1 or words[0] not in MONTHS or not 1 <= len(numbers) <= 2:
        return None
    if len(numbers[0]) == 4:
        numbers.reverse()
    if len(numbers[-1]) not in (2, 4):
        return None
    day = int(numbers[0]) if len(numbers) == 2 else 1
    return {"": (_year(numbers[-1]), MONTHS[words[0]], day)}


def _check_has_year(texts: list[str], fields: list[dict[str, _Fields]]) -> None:
    """Refuse 15-Jan where 15 is the day: as years, such numbers scatter or run from 1 to 31."""
    dated = {text: f for text, f in zip(texts, fields, strict=True) if f}
    if not dated or not all(re.fullmatch(r"\D*[0-3]\d\D*", text) for text in dated):
        return
    months = np.unique([12 * f[""][0] + f[""][1] - 1 for f in dated.values()])
    years, gaps = np.ptp(months // 12), np.diff(months)
    if years >= 30 or (years >= 12 and np.mean(gaps != 1) > 0.15 and np.any(gaps != 3)):
        raise ValueError(
            f"dates such as {next(iter(dated))!r} seem to have no year; save them with one, "
            "or give --date-format if the number is the year"
        )


def _parse_days(texts: list[str], notes: list[str]) -> Floats:
    if len(weeks := [text for text in texts if _is_late_week(text)]) > max(1, len(texts) / 20):
        notes.append(f"Dates such as {weeks[0]!r} were read as a year and its ISO week.")
        texts = [f"{m[1]}w{m[2]}" if (m := _YEAR_WEEK.fullmatch(text)) else text for text in texts]
    fields = [_fields(text) or {} for text in texts]
    _check_has_year(texts, fields)
    readings = {
        order: np.array([_day(f.get(order) or f.get("")) for f in fields], float)
        for order in ("day", "month", "year")
    }
    failures = {order: int(np.isnan(days).sum()) for order, days in readings.items()}
    fewest = min(failures.values())
    year_first = readings.pop("year")
    readings = {order: days for order, days in readings.items() if failures[order] == fewest}
    if fewest == len(texts):
        return year_first
    # Two-digit years come last, unless that scatters the dates over many times the span.
    if failures["year"] == fewest and all(
        5 * _span(year_first) < _span(days) for days in readings.values()
    ):
        return year_first
    if len(readings) == 1 or np.array_equal(readings["day"], readings["month"], equal_nan=True):
        return next(iter(readings.values()))

    example = texts[int(np.nanargmax(np.abs(readings["day"] - readings["month"]) > 0))]
    regular = [order for order, days in readings.items() if _evenly_spaced(days)]
    if len(regular) == 1:
        notes.append(
            f"Dates such as {example!r} were read {regular[0]} first, which spaces them evenly; "
            "--date-format overrides."
        )
        return readings[regular[0]]
    mark, year = re.findall(r"\d([-/. ])", example)[0], "Y" if re.search(r"\d{4}", example) else "y"
    raise AmbiguousDatesError(
        f"the date {example!r} is ambiguous: give --date-format %d{mark}%m{mark}%{year} for day "
        f"first or --date-format %m{mark}%d{mark}%{year} for month first"
    )


def _span(days: Floats) -> float:
    return float(np.nanmax(days) - np.nanmin(days))


def _evenly_spaced(days: Floats) -> bool:
    gaps = np.diff(np.unique(days[~np.isnan(days)]))
    return len(gaps) >= 5 and bool(np.ptp(gaps) == 0 or (gaps.min() >= 28 and gaps.max() <= 31))
