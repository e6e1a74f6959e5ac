"""The items table: values that single items have in place of the common ones."""

import difflib
import math
import re
from collections import Counter
from typing import Any

from safestock.planning._reading import Source, read_records
from safestock.planning._request._settings import FIELDS, TARGETS, check_values

_MISSPELT = 0.75  # difflib's likeness; less would refuse more headers that mean something else


def read_items(source: Source, names: list[str], notes: list[str]) -> dict[str, dict[str, Any]]:
    """The checked values of each listed item, under its name in the history."""
    overrides = _respell(_read_overrides(source, notes), names)
    if unknown := sorted(overrides.keys() - set(names)):
        some = ", ".join(map(repr, unknown[:5]))
        if len(unknown) == len(overrides):
            raise ValueError(f"--items names no item of the history; it has {some}")
        notes.append(f"Items in --items that have no history: {len(unknown):,} ({some}).")
    return overrides


def _respell(overrides: dict[str, dict[str, Any]], names: list[str]) -> dict[str, dict[str, Any]]:
    """Match names in any letter case, where that leaves no doubt."""
    known, listed = (Counter(map(str.casefold, some)) for some in (names, overrides))
    spelling = {n.casefold(): n for n in names if known[n.casefold()] == listed[n.casefold()] == 1}
    return {spelling.get(name.casefold(), name): own for name, own in overrides.items()}


def _read_overrides(source: Source, notes: list[str]) -> dict[str, dict[str, Any]]:
    try:
        records = read_records(source, FIELDS)
        for header in records.unused:
            if close := difflib.get_close_matches(header, FIELDS, 1, _MISSPELT):
                raise ValueError(f"the column {header!r} is unknown; did you mean {close[0]!r}?")
            letters = re.sub(r"[\W_]", "", header.casefold())
            if letters.startswith("servicelevel") and not TARGETS & records.used:
                raise ValueError(f"{header!r} can mean two things: call it fill_rate or in_stock")
            if letters.startswith("leadtime") and "lead_time" not in records.used:
                raise ValueError(f"call {header!r} lead_time, and give it in the history's periods")
            notes.append(f"The column {header!r} of --items was not used.")
        overrides: dict[str, dict[str, Any]] = {}
        for row, item, cells in records.rows:
            try:
                own = check_values({name: _value(name, cell) for name, cell in cells.items()})
                if overrides.setdefault(item, own) != own:
                    raise ValueError(f"{item!r} is listed twice, with different settings")
            except ValueError as error:
                raise ValueError(f"row {row}: {error}") from None
    except ValueError as error:
        raise ValueError(f"--items: {error}") from None
    return overrides


def _value(name: str, cell: str | float) -> object:
    if not isinstance(cell, str) or name == "lead_time":
        return cell
    if name == "capacity" and cell.casefold() in ("inf", "unlimited"):
        return math.inf
    raise ValueError(f"{name} must be a number, got {cell!r}")
