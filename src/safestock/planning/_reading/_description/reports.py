"""What reports and pivot tables add to a list of sales, or leave out of it."""

import numpy as np
import pandas as pd

from safestock.planning._arrays import Floats
from safestock.planning._reading._cells.grid import BLANK, Grid, as_text
from safestock.planning._reading._cells.numbers import is_missing, is_number
from safestock.planning._reading._cells.vocabulary import Word
from safestock.planning._reading._cells.words import says_only, words_in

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
        if Word.TOTAL in words_in(text):
            above = body.codes[max(row - _MAX_BLOCK, 0) : row, column]
            name = body.text(row - 1 - int((above[::-1] != BLANK).argmax()), column) if row else ""
            if name and says_only(text.replace(name, " ", 1), Word.TOTAL):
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
                body = body.with_column(column, body.codes[named, column][block])
                notes.append(f"Blanks in column {body.letter(column)} took the name above them.")
    return body


def fill_headings_down(body: Grid, dates: Floats, notes: list[str]) -> Grid:
    """Give each row the name that stands alone above its block, in a column of its own."""
    dated = ~np.isnan(dates)
    undated = np.flatnonzero(~dated)
    alone = undated[np.count_nonzero(body.codes[undated], axis=1) == 1]
    headings = alone[np.append(dated, False)[alone + 1]]
    if len(headings) < 2 or headings[0] > dated.argmax():
        return body
    column = int((body.codes[headings[0]] != BLANK).argmax())
    names = body.codes[:, column]
    if np.any(names[dated] != BLANK) or np.any(names[headings] == BLANK):
        return body
    block = np.searchsorted(headings, np.arange(len(dates))) - 1
    notes.append(f"Blanks in column {body.letter(column)} took the heading above them.")
    return body.with_column(column, np.where(dated, names[headings][block], names))


def fill_dates_down(body: Grid, column: int, dates: Floats, notes: list[str]) -> Floats:
    """Repeat dates that are written once, on the first of their rows."""
    dated, blank = ~np.isnan(dates), body.codes[:, column] == BLANK
    if not dated[0] or blank.sum() < max(dated.sum() / 2, 3):
        return dates
    steps = np.diff(dates[dated])
    if dated.sum() < 3 or not (np.all(steps > 0) or np.all(steps < 0)):
        return dates
    # Only rows as full as the first are records; the others are totals or remarks.
    blank &= np.count_nonzero(body.codes, axis=1) >= np.count_nonzero(body.codes[0]) - 1
    cells, at = body.distinct(body.codes[:, :3])
    blank &= ~np.array([says_only(as_text(cell), Word.TOTAL) for cell in cells])[at].any(axis=1)
    if np.count_nonzero(body.codes[0]) < 3 or not blank.any():
        return dates
    notes.append(f"Blanks in column {body.letter(column)} took the date above them.")
    return np.where(blank, dates[dated][np.cumsum(dated) - 1], dates)
