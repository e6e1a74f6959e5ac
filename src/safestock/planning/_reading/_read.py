"""From a source to its history."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from safestock.planning._reading._cells.grid import listing
from safestock.planning._reading._conversion.cancellations import cancel
from safestock.planning._reading._conversion.tables import Demand, Lines
from safestock.planning._reading._description.model import Layout
from safestock.planning._reading._description.totals import find_totals
from safestock.planning._reading._history import History
from safestock.planning._reading._options import ReadOptions
from safestock.planning._reading._sheets import Reading, read_file, read_frame
from safestock.planning._reading._sources.frames import Source, as_frame
from safestock.planning._reading._tidy import from_tidy, is_tidy
from safestock.planning._reading._timeline.ends import within_bounds
from safestock.planning._reading._timeline.periods import in_periods


def read_history(source: Source, options: ReadOptions) -> History:
    if isinstance(source, str | os.PathLike):
        try:
            return _interpret(read_file(Path(source), options), options)
        except ValueError as error:
            raise ValueError(f"{Path(source).name}: {error}") from None
    frame = as_frame(source)
    if is_tidy(frame):
        return _summed_up(from_tidy(frame, options))
    return _interpret(read_frame(frame, options), options)


def _interpret(reading: Reading, options: ReadOptions) -> History:
    notes, table = reading.notes, reading.demand
    if options.blank == "zero":
        table = replace(table, quantities=np.nan_to_num(table.quantities))
    table = _without_negatives(within_bounds(table, options, notes), options, notes)
    history = replace(in_periods(table, options, notes), columns=reading.columns)
    if reading.layout is not Layout.DOWN:  # whose totals are known before it is converted
        history = _without_totals(history)
    if blanks := int(np.isnan(history.demand).sum()):
        notes.append(f"Blanks were read as missing, not as zero: {blanks:,}.")
    return _summed_up(history)


def _summed_up(history: History) -> History:
    items, periods = history.demand.shape
    span = f", {history.label(0)} to {history.label(-1)}" if history.dates is not None else ""
    history.notes.insert(
        1, f"Period: {history.period}; {periods:,} of them{span}. Items: {items:,}."
    )
    return history


def _without_negatives(table: Demand, options: ReadOptions, notes: list[str]) -> Demand:
    negative = table.quantities < 0
    if not negative.any():
        return table
    if isinstance(table, Lines):
        return replace(table, quantities=cancel(table.item, table.dates, table.quantities, notes))
    are_issues = negative.sum() > 1.5 * np.sum(table.quantities > 0)
    if options.negative == "demand" or (options.negative is None and are_issues):
        notes.append("Negative quantities were read as issues from stock; --negative overrides.")
        return replace(table, quantities=np.maximum(0 - table.quantities, 0))
    items, periods = table.quantities.shape
    item, dates = np.repeat(np.arange(items), periods), np.tile(table.dates, items)
    netted = cancel(item, dates, table.quantities.ravel(), notes)
    return replace(table, quantities=netted.reshape(items, periods))


def _without_totals(history: History) -> History:
    totals = find_totals([*zip(*history.keys.values(), strict=True)], history.demand)[0]
    if not totals.any():
        return history
    names = history.names
    left_out = listing([names[index] for index in np.flatnonzero(totals)])
    history.notes.append(f"Not items, because they are totals: {left_out}.")
    return history.select(np.flatnonzero(~totals).tolist())
