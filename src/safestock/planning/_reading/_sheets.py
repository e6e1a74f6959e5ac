"""Describe and convert each sheet of a source, and join those that are one history."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from safestock.planning._reading._cells.dates import looks_like_date
from safestock.planning._reading._cells.grid import Grid, listing
from safestock.planning._reading._cells.vocabulary import TIME_WORDS, Word
from safestock.planning._reading._cells.words import fold, words_in
from safestock.planning._reading._conversion.lines import convert_lines
from safestock.planning._reading._conversion.tables import Demand, join, keys_of
from safestock.planning._reading._conversion.wide import convert_across, convert_down
from safestock.planning._reading._description.layout import describe, describe_undated
from safestock.planning._reading._description.model import (
    Description,
    Layout,
    NoHistoryError,
    Role,
)
from safestock.planning._reading._options import ReadOptions, several
from safestock.planning._reading._sources.files import read_sheets
from safestock.planning._reading._sources.frames import grid_from_frame

_CONVERT: dict[Layout, Callable[[Description, ReadOptions, list[str]], Demand]] = {
    Layout.LINES: convert_lines,
    Layout.ACROSS: convert_across,
    Layout.DOWN: convert_down,
}
_LONGEST_RUN = 3  # of columns of quantities that are still listed one by one
_PIVOT_CORNERS = {"row labels", "zeilenbeschriftungen", "etiquettes de lignes", "etiquetas de fila"}
_PIVOT_CORNERS |= {"rotulos de linha", "etichette di riga", "rijlabels", "названия строк", "行标签"}
_NOT_DEMAND = {Word.PLANNED, Word.INBOUND, Word.PRICE, Word.STOCK, Word.RETURNS}


@dataclass(frozen=True)
class Reading:
    """What is kept of a sheet once it is converted."""

    name: str
    layout: Layout
    demand: Demand
    columns: tuple[tuple[str, str, str], ...]
    notes: list[str]


def read_frame(frame: pd.DataFrame, options: ReadOptions) -> Reading:
    if frame.empty:
        raise ValueError(f"history is empty: its shape is {frame.shape}")
    grid, notes = grid_from_frame(frame), list[str]()
    if len(grid.codes) < 2:
        raise ValueError("history is empty: every cell is blank")
    all_numbers = all(kind.kind in "iuf" for kind in (frame.index.dtype, *frame.dtypes))
    if all_numbers and not (options.date_column or options.date_format):
        headers = grid.texts(grid.codes[0])
        if not any(
            words_in(text).intersection(TIME_WORDS) or looks_like_date(text) for text in headers
        ):
            grid = grid_from_frame(frame.reset_index(drop=True))
            return _convert("", describe_undated(grid, options, notes), options, notes)
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) and not options.date_column:
        options = replace(options, date_column=grid.text(0, 0))
    try:
        description = describe(grid, "", options, notes)
    except NoHistoryError:
        if not all_numbers:
            raise
        description = describe_undated(grid, options, notes)
    return _convert("", description, options, notes)


def read_file(path: Path, options: ReadOptions) -> Reading:
    wanted, file_notes = several(options.sheet), list[str]()
    names, readings, failures = [], list[Reading](), []
    for name, grid in read_sheets(path, wanted, options.encoding, file_notes):
        names.append(name)
        try:
            readings.append(_read_sheet(name, grid, options))
        except ValueError as error:
            failures.append((name, error))
            if wanted:
                raise ValueError(_message(name, error)) from None
    chosen = readings if wanted else _one_history(names, readings, failures)
    first = chosen[0]
    if any(
        (type(r.demand), r.demand.dated) != (type(first.demand), first.demand.dated) for r in chosen
    ):
        raise ValueError(f"the sheets {listing(names)} are not laid out alike")
    notes = [*dict.fromkeys(first.notes[:1] + file_notes + first.notes[1:])]
    for reading in chosen[1:]:
        notes += [f"Sheet {reading.name!r}: {n}" for n in reading.notes if n not in first.notes]
    if first.name:
        used = [reading.name for reading in chosen]
        read = f"Sheets {listing(used, 12)} were read as one history"
        read = read if len(used) > 1 else f"Sheet {first.name!r} was read"
        others = listing([name for name in names if name not in used], 12)
        notes.append(f"{read}{f', and not {others}' if others else ''}; --sheet picks others.")
    return replace(first, demand=join([reading.demand for reading in chosen]), notes=notes)


def _read_sheet(name: str, grid: Grid, options: ReadOptions) -> Reading:
    notes: list[str] = []
    return _convert(name, describe(grid, name, options, notes), options, notes)


def _message(sheet: str, error: ValueError) -> str:
    return f"sheet {sheet!r}: {error}" if sheet else str(error)


def _one_history(
    names: list[str], readings: list[Reading], failures: list[tuple[str, ValueError]]
) -> list[Reading]:
    """The first sheet of demand, and those that have the same items at other times."""

    def rank(name: str) -> tuple[bool, bool, int]:
        words = words_in(name)
        says_demand = bool(words & {Word.SALES, Word.SOLD})
        return bool(words & _NOT_DEMAND), not says_demand, names.index(name)

    doubts = [failure for failure in failures if not isinstance(failure[1], NoHistoryError)]
    # Pivot tables of a list are often put in front of it.
    full = [reading for reading in readings if not _is_summary(reading)]
    lists = [r for r in full if r.layout is Layout.LINES and not rank(r.name)[0]]
    first = min(full if lists else readings, key=lambda r: rank(r.name), default=None)
    for name, error in doubts or failures * (first is None):
        # To leave out a sheet that is named like the first might be to lose a year.
        if first is None or rank(name) < rank(first.name) or _alike(name, first.name):
            raise ValueError(_message(name, error))
    assert first is not None
    chosen, others = [first], [r for r in readings if r is not first and r.layout is first.layout]
    for other in others:
        dates, keys = other.demand.dates, {*keys_of(other.demand)}
        if (
            other.demand.dated == first.demand.dated
            and rank(other.name)[0] == rank(first.name)[0]
            and (_alike(other.name, first.name) or _same_roles(other, first))
            and any(keys.intersection(keys_of(reading.demand)) for reading in chosen)
            and all(
                dates.min() > r.demand.dates.max() or dates.max() < r.demand.dates.min()
                for r in chosen
            )
        ):
            chosen.append(other)
    return chosen


def _is_summary(reading: Reading) -> bool:
    headers = [header for header, _, _ in reading.columns]
    return not reading.demand.dated or any(fold(header) in _PIVOT_CORNERS for header in headers)


def _alike(name: str, other: str) -> bool:
    """Whether two names differ only in a year or the like, unlike 'Sheet1' and 'Sheet2'."""
    digits = [sum(map(str.isdigit, text)) for text in (name, other)]
    letters = ["".join(filter(str.isalpha, text)) for text in (name, other)]
    return min(digits) >= 2 and letters[0] == letters[1]


def _same_roles(one: Reading, other: Reading) -> bool:
    quantities = [
        {n.casefold() for n, role, _ in r.columns if role == Role.QUANTITY} for r in (one, other)
    ]
    return one.layout is not Layout.LINES or quantities[0] == quantities[1]


def _convert(
    name: str, description: Description, options: ReadOptions, notes: list[str]
) -> Reading:
    demand = _CONVERT[description.layout](description, options, notes)
    table, found = description.table, sorted(description.roles.found.items())
    columns = tuple((table.name(column), str(role), why) for column, (role, why) in found)
    unused = defaultdict(list)
    for column, role, why in columns:
        if role == Role.UNUSED:
            unused[why if description.layout is Layout.ACROSS else ""].append(column)
    for why, headers in unused.items():
        reason = f"Not items, because they hold {why}" if why else "Columns not used"
        notes.append(f"{reason}: {listing([*dict.fromkeys(headers)], 60)}.")
    return Reading(name, description.layout, demand, tuple(_in_runs(columns)), notes)


def _in_runs(columns: Iterable[tuple[str, str, str]]) -> Iterator[tuple[str, str, str]]:
    """Neighbouring items or periods as one entry, since there may be thousands."""
    for (role, evidence), run in itertools.groupby(columns, lambda column: column[1:]):
        names = [name for name, _, _ in run]
        if len(names) > _LONGEST_RUN and role == Role.QUANTITY:
            names = [f"{names[0]} to {names[-1]} ({len(names):,})"]
        yield from ((name, role, evidence) for name in names)
