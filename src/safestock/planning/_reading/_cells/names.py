"""Item names: which differences of spelling are noise, and which make another item."""

import unicodedata
from collections import defaultdict

import numpy as np
import pandas as pd

from safestock.planning._arrays import Floats, Indices
from safestock.planning._reading._cells.grid import Cell, as_text, listing
from safestock.planning._reading._cells.numbers import unwrap


def item_name(cell: Cell) -> str:
    """The name without differences that cannot be seen."""
    name = unwrap(as_text(cell))
    return name if name.isascii() else unicodedata.normalize("NFC", name.replace("\xa0", " "))


def identify_items(
    cells: list[Cell], positions: Indices, dates: Floats, notes: list[str]
) -> tuple[list[str], Indices]:
    """The items of a column, in order of appearance, and the item of each row.

    Names that differ only in letter case are one item if the whole file is careless of case, or
    if they never share a day. Otherwise they may be two products, and stay apart.
    """
    spelling, found = pd.factorize(np.array([item_name(c) or "(blank)" for c in cells], object))
    names, item = found.tolist(), spelling[positions]
    alike = defaultdict(list)
    for index, name in enumerate(names):
        alike[unicodedata.normalize("NFKC", name).casefold()].append(index)
    groups = [group for group in alike.values() if len(group) > 1]
    if not groups:
        return names, item

    first = np.arange(len(names))
    for group in groups:
        first[group] = group[0]
    if len(groups) <= max(len(alike) / 2, 1):
        days = pd.DataFrame({"item": item, "day": np.floor(dates)}).drop_duplicates()
        shared = days.assign(item=first[days["item"]]).duplicated()
        apart = np.isin(first, first[days["item"][shared]])
        first[apart] = np.flatnonzero(apart)
    rows = np.bincount(item)
    joined = [group for group in groups if first[group[1]] == group[0]]
    for group in joined:
        names[group[0]] = names[max(group, key=lambda index: rows[index])]
    if joined:
        some = listing([names[group[0]] for group in joined])
        notes.append(f"Names written in more than one letter case were taken as one item: {some}.")
    kept, merged = np.unique(first, return_inverse=True)
    return [names[index] for index in kept], merged[item]
