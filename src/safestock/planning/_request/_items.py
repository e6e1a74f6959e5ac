"""The items table: values that single items have in place of the common ones."""

import difflib
import math
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

from safestock.planning._reading import Source, read_records
from safestock.planning._request._settings import FIELDS, ITEM_FIELDS, TARGETS, check_values

# By difflib's likeness; less would refuse more headers that mean something else. The stricter limit
# is for the fields with common neighbours, such as max_order.
_MISSPELT = {tuple(set(FIELDS) - {"review_period"}): 0.75, ITEM_FIELDS: 0.85}
_NAMED = 10  # items in a note


def read_items(
    source: Source, names: list[str], units: Mapping[str, float], notes: list[str]
) -> dict[int, dict[str, Any]]:
    """The checked values of each listed item, by its position in the history."""
    overrides = _respell(_read_overrides(source, units, notes), names)
    if unknown := sorted(overrides.keys() - set(names)):
        if len(unknown) == len(overrides):
            raise ValueError(f"--items names no item of the history; it has {_some(unknown)}")
        notes.append(f"Items in --items that have no history: {len(unknown):,} ({_some(unknown)}).")
    if unlisted := [name for name in names if name not in overrides]:
        notes.append(f"Items that are not in --items: {len(unlisted):,} ({_some(unlisted)}).")
    return {item: overrides[name] for item, name in enumerate(names) if name in overrides}


def _some(names: list[str]) -> str:
    return ", ".join(map(repr, names[:_NAMED])) + ", ..." * (len(names) > _NAMED)


def _respell(overrides: dict[str, dict[str, Any]], names: list[str]) -> dict[str, dict[str, Any]]:
    """Match names in any letter case, where that leaves no doubt."""
    known, listed = (Counter(map(str.casefold, some)) for some in (names, overrides))
    spelling = {n.casefold(): n for n in names if known[n.casefold()] == listed[n.casefold()] == 1}
    return {spelling.get(name.casefold(), name): own for name, own in overrides.items()}


def _read_overrides(
    source: Source, units: Mapping[str, float], notes: list[str]
) -> dict[str, dict[str, Any]]:
    try:
        records = read_records(source, ITEM_FIELDS)
        for header in records.unused:
            for fields, likeness in _MISSPELT.items():
                if close := difflib.get_close_matches(header, fields, 1, likeness):
                    raise ValueError(
                        f"the column {header!r} is unknown; did you mean {close[0]!r}?"
                    )
            letters = re.sub(r"[\W_]", "", header.casefold())
            if letters.startswith("servicelevel") and not TARGETS & records.used:
                raise ValueError(f"{header!r} can mean two things: call it fill_rate or in_stock")
            if letters.startswith("leadtime") and "lead_time" not in records.used:
                raise ValueError(f"call {header!r} lead_time, and give it in periods or as 25d")
            notes.append(f"The column {header!r} of --items was not used.")
        overrides: dict[str, dict[str, Any]] = {}
        for row, item, cells in records.rows:
            try:
                own = check_values({name: _value(name, c) for name, c in cells.items()}, units)
                if overrides.setdefault(item, own) != own:
                    raise ValueError(f"{item!r} is listed twice, with different settings")
            except ValueError as error:
                raise ValueError(f"row {row}: {error}") from None
    except ValueError as error:
        raise ValueError(f"--items: {error}") from None
    return overrides


def _value(name: str, cell: str | float) -> object:
    if not isinstance(cell, str) or name in ("lead_time", "review_period"):
        return cell
    if name == "capacity" and cell.casefold() in ("inf", "unlimited"):
        return math.inf
    raise ValueError(f"{name} must be a number, got {cell!r}")
