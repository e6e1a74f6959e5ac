"""What reports and pivot tables add to a list of sales, or leave out of it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from safestock.planning._arrays import Floats, Mask
from safestock.planning._reading import _words
from safestock.planning._reading._grid import BLANK, Grid
from safestock.planning._reading._numbers import is_missing, is_number

_MAX_STATUSES = 30  # a column with more distinct values is more likely names or free text
_MAX_BLOCK = 40_000  # rows of one item: as many as a history may have periods


def ends_with_footer(body: Grid, date_column: int) -> bool:
    """Whether the last row stands apart and has no number, as the date of printing does."""
    if len(body.codes) < 3:
        return False
    before, last = np.diff(body.row_numbers[-3:])
    cells = body.texts(np.delete(body.codes[-1], date_column))
    return bool(last > before) and not any(map(is_number, cells))


def is_subtotal(body: Grid, row: int) -> bool:
    """Whether the row is labelled as 'bolt Total' is under the rows of 'bolt'."""
    for column, text in enumerate(body.texts(body.codes[row])):
        if _words.TOTAL.found_in(text):
            above = body.codes[max(row - _MAX_BLOCK, 0) : row, column]
            name = body.text(row - 1 - int((above[::-1] != BLANK).argmax()), column) if row else ""
            if name and _words.TOTAL.make_up(text.replace(name, " ", 1)):
                return True
    return False


def fill_names_down(body: Grid, dates: Floats, notes: list[str]) -> Grid:
    """Repeat names that are written once, at the top of their block of dates."""
    for column in np.flatnonzero(body.codes[0] != BLANK).tolist():
        if np.any(body.codes[:1000, column] == BLANK):
            named = body.codes[:, column] != BLANK
            names = body.texts(body.codes[named, column])
            if not 1 < len(set(names)) == len(names) <= len(dates) / 2:
                continue
            # Blocks go over the same dates again, where occasional remarks would not.
            block = np.cumsum(named) - 1
            pairs = pd.DataFrame({"block": block, "date": dates}).drop_duplicates()
            forwards = np.sign(np.median(np.diff(dates))) or 1
            restarts = np.diff(dates) * forwards < 0
            if (
                pairs["date"].duplicated().any()
                and restarts.any()
                and named[1:][restarts].all()
                and not any(map(is_missing, names))
            ):
                codes = body.codes.copy()
                codes[:, column] = codes[named, column][block]
                body = replace(body, codes=codes)
                notes.append(f"Blanks in column {body.letter(column)} took the name above them.")
    return body


def cancelled_rows(body: Grid, columns: list[int]) -> Mask:
    """Rows that a column of statuses marks as cancelled."""
    cancelled = np.zeros(len(body.codes), bool)
    for codes in (body.codes[:, column] for column in columns):
        if len(np.unique(codes[:1000])) > _MAX_STATUSES:
            continue
        statuses = pd.unique(codes)
        if 1 < len(statuses) <= _MAX_STATUSES:
            marks = [*map(_words.CANCELLED.make_up, body.texts(statuses))]
            cancelled |= np.isin(codes, statuses[marks])
    return cancelled
