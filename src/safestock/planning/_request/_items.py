"""The items table: values that single items have in place of the common ones."""

import difflib
import itertools
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from safestock.planning._reading import History, Source, read_records
from safestock.planning._request._settings import (
    FIELDS,
    ITEM_FIELDS,
    TARGETS,
    check_values,
    overridden,
)

# By difflib's likeness; less would refuse more headers that mean something else. The stricter limit
# is for the fields with common neighbours, such as max_order; last_sales is too common for either.
_MISSPELT = {
    tuple(set(FIELDS) - {"review_period", "shelf_life", "lost_sales"}): 0.75,
    tuple(set(ITEM_FIELDS) - {"lost_sales"}): 0.85,
}
_ANSWERS = {"yes": True, "y": True, "true": True, "no": False, "n": False, "false": False}
_TIMES = ("lead_time", "review_period", "shelf_life")
_NAMED = 10  # items in a note
_AMOUNTS = {"on_hand", "on_order", "backorders"}  # these belong to one place, and cannot be shared

Key = tuple[str, str | None]  # an item and its location; None stands for all of them
Row = tuple[int, dict[str, Any]]  # its number, and its checked values


def read_items(
    source: Source, history: History, units: Mapping[str, float], notes: list[str]
) -> dict[int, dict[str, Any]]:
    """The checked values of each listed item, by its position in the history."""
    places = history.locations
    keys: list[Key] = list(zip(history.items, places or itertools.repeat(None), strict=False))
    shared: list[Key] = [(item, None) for item in history.items]
    known, copies = {*keys, *shared}, Counter(history.items)
    try:
        rows = _respell(_read_rows(source, history, units, notes), known)
        for (name, place), (row, own) in rows.items():
            if place is None and copies[name] > 1 and (amounts := own.keys() & _AMOUNTS):
                raise ValueError(
                    f"row {row}: the history has {name!r} {copies[name]} times, so {min(amounts)} "
                    "needs a row for each, told apart by a column called location"
                )
    except ValueError as error:
        raise ValueError(f"--items: {error}") from None
    if unknown := sorted(map(_name, rows.keys() - known)):
        hint = _zeros_hint(rows.keys() - known, known)
        if len(unknown) == len(rows):
            hint = hint or "; --item-column chooses what names the history's items"
            raise ValueError(
                f"--items names no item of the history: the table has {_some(unknown)}, and the "
                f"history {_some(list(map(_name, keys)))}{hint}"
            )
        notes.append(
            f"Items in --items that have no history: {len(unknown):,} ({_some(unknown)}){hint}."
        )
    found: dict[int, dict[str, Any]] = {}
    for item, pair in enumerate(zip(shared, keys, strict=True)):
        for own in (rows[key][1] for key in pair if key in rows):
            found[item] = overridden(found.get(item, {}), own)
    if unlisted := [_name(key) for item, key in enumerate(keys) if item not in found]:
        notes.append(f"Items that are not in --items: {len(unlisted):,} ({_some(unlisted)}).")
    return found


def _name(key: Key) -> str:
    return " at ".join(part for part in key if part is not None)


def _some(names: list[str]) -> str:
    return ", ".join(map(repr, names[:_NAMED])) + ", ..." * (len(names) > _NAMED)


def _zeros_hint(unknown: set[Key], known: set[Key]) -> str:
    """Such codes are not matched, as 007 and 7 may be two items."""
    bare = {name.lstrip("0"): name for name, _ in sorted(known, key=_name)}
    for name in sorted({name for name, _ in unknown} - {name for name, _ in known}):
        if twin := bare.get(name.lstrip("0")):
            return (
                f"; {name!r} may be the history's {twin!r}, as a spreadsheet drops leading zeros "
                "unless the column is text"
            )
    return ""


def _respell(rows: dict[Key, Row], keys: set[Key]) -> dict[Key, Row]:
    """Match names in any letter case, where that leaves no doubt."""

    def fold(key: Key) -> Key:
        return key[0].casefold(), key[1] and key[1].casefold()

    known, listed = (Counter(map(fold, some)) for some in (keys, rows))
    spelling = {fold(key): key for key in keys if known[fold(key)] == listed[fold(key)] == 1}
    return {spelling.get(fold(key), key): row for key, row in rows.items()}


def _read_rows(
    source: Source, history: History, units: Mapping[str, float], notes: list[str]
) -> dict[Key, Row]:
    fields = [*ITEM_FIELDS, *["location"] * (history.locations is not None)]
    records = read_records(source, fields, history.items)
    for header in records.unused:
        _check_unused(header, records.used, history.period)
        notes.append(f"The column {header!r} of --items was not used.")
    rows: dict[Key, Row] = {}
    for row, item, cells in records.rows:
        place = cells.pop("location", None)
        key = item, None if place is None else str(place)
        try:
            own = check_values({name: _value(name, c) for name, c in cells.items()}, units)
            if not item and key in rows and (own != rows[key][1] or own.keys() & _AMOUNTS):
                raise ValueError(f"the item's name is blank, as in row {rows[key][0]}")
            if key in rows and (amounts := (own | rows[key][1]).keys() & _AMOUNTS):
                raise ValueError(
                    f"{_name(key)!r} is listed twice, with {min(amounts)}; add the rows up, or "
                    "keep stores apart by --location-column and a column called location"
                )
            if rows.setdefault(key, (row, own))[1] != own:
                raise ValueError(f"{_name(key)!r} is listed twice, with different settings")
        except ValueError as error:
            raise ValueError(f"row {row}: {error}") from None
    if units and history.period != "day":
        notes += _bare_times(records.rows, history.period)
    return rows


def _bare_times(rows: list[tuple[int, str, dict[str, Any]]], period: str) -> Iterator[str]:
    """Stock lists mostly count days, whatever the history's period."""
    for name in _TIMES:
        cells = (own[name] for _, _, own in rows if name in own)
        if any(not isinstance(cell, str) or not cell[-1].isalpha() for cell in cells):
            yield f"A bare number as {name} in --items counts {period}s; write days as 7d."


def _check_unused(header: str, used: set[str], period: str) -> None:
    for fields, likeness in _MISSPELT.items():
        if close := difflib.get_close_matches(header, fields, 1, likeness):
            raise ValueError(f"the column {header!r} is unknown; did you mean {close[0]!r}?")
    letters = re.sub(r"[\W_]", "", header.casefold())
    if letters.startswith("servicelevel") and not TARGETS & used:
        raise ValueError(f"{header!r} can mean two things: call it fill_rate or in_stock")
    if letters.startswith("leadtime") and "lead_time" not in used:
        raise ValueError(
            f"call {header!r} lead_time, and write a unit in its cells, as in 25d or 2w: a bare "
            f"number counts {period}s"
        )


def _value(name: str, cell: str | float) -> object:
    if not isinstance(cell, str):
        if name == "in_stock" and not 0 < cell < 1:
            raise ValueError(
                f"in_stock is a target, such as 0.95 or 95%, got {cell:g}; call a column of the "
                "units in stock on_hand"
            )
        return cell
    if name in ("capacity", "shelf_life") and cell.casefold() in ("inf", "unlimited"):
        return math.inf
    if name in (*_TIMES, "lost_sales"):
        return _ANSWERS.get(cell.casefold(), cell) if name == "lost_sales" else cell
    if name in TARGETS and cell.endswith("%"):
        raise ValueError(f"{name} must lie strictly between 0% and 100%, got {cell}")
    raise ValueError(f"{name} must be a number, got {cell!r}")
