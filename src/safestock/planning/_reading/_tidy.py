"""A history as the DataFrame that users get, and back again without a second guess."""

from dataclasses import replace

import numpy as np
import pandas as pd

from safestock.planning._arrays import Floats
from safestock.planning._reading._calendar import named_period
from safestock.planning._reading._cells.grid import as_text, typed_cell
from safestock.planning._reading._cells.numbers import MAX_QUANTITY
from safestock.planning._reading._conversion.tables import Wide
from safestock.planning._reading._history import History
from safestock.planning._reading._options import ReadOptions
from safestock.planning._reading._timeline.ends import within_bounds
from safestock.planning._reading._timeline.periods import in_periods


def to_tidy(history: History) -> pd.DataFrame:
    columns: pd.Index = pd.Index(history.items, name="item")
    if history.locations:
        columns = pd.MultiIndex.from_arrays([*history.keys.values()], names=[*history.keys])
    demand = history.demand.T
    index: pd.Index = pd.RangeIndex(1, len(demand) + 1, name="period")
    if history.dates is not None:
        period = named_period(history.period, history.dates[0])
        at = period.number(history.dates)
        demand = np.full((at[-1] + 1, len(columns)), np.nan)
        demand[at] = history.demand.T
        days = period.start(np.arange(at[-1] + 1)).astype("datetime64[D]")
        index = pd.DatetimeIndex(days.astype("datetime64[s]"), name="date")
    frame = pd.DataFrame(demand, index, columns)
    names = history.names
    frame.attrs = {
        "notes": history.notes,
        "period": history.period,
        "columns": history.columns,
        "problems": {names[item]: why for item, why in history.problems.items()},
    }
    return frame


def is_tidy(frame: pd.DataFrame) -> bool:
    """Whether `to_tidy` made this frame, or one from which it was cut or computed."""
    index = frame.index
    is_time = isinstance(index, pd.RangeIndex) or (
        isinstance(index, pd.DatetimeIndex) and index.tz is None and index.is_normalized
    )
    if frame.empty or "problems" not in frame.attrs or "period" not in frame.attrs:
        return False
    if list(frame.columns.names) not in (["item"], ["item", "location"]) or not is_time:
        return False
    if not all(kind.kind in "iuf" for kind in frame.dtypes):
        return False
    numbers = frame.to_numpy(float, na_value=np.nan)
    is_demand = not np.any((numbers < 0) | (numbers > MAX_QUANTITY))
    return is_demand and index.is_monotonic_increasing and index.is_unique


def from_tidy(frame: pd.DataFrame, options: ReadOptions) -> History:
    rest = replace(options, period=None, since=None, until=None, blank=None)
    if given := [name for name, value in vars(rest).items() if value]:
        raise ValueError(f"{given[0]} is for the file; give it to read_history, which has read it")
    items, *locations = (
        [as_text(typed_cell(name)) for name in frame.columns.get_level_values(level)]
        for level in range(frame.columns.nlevels)
    )
    dated = isinstance(frame.index, pd.DatetimeIndex)
    dates: Floats = frame.index.to_numpy().astype("datetime64[D]" if dated else int).astype(float)
    demand = frame.to_numpy(float, na_value=np.nan).T
    notes = ["Layout: a table from read_history, taken as it stands."]
    table = Wide(
        items=items,
        locations=locations[0] if locations else None,
        dates=dates,
        quantities=np.nan_to_num(demand) if options.blank == "zero" else demand,
        dated=dated,
        is_clean=True,
    )
    history = in_periods(within_bounds(table, options, notes), options, notes)
    known = frame.attrs["problems"]
    problems = {item: known[name] for item, name in enumerate(history.names) if name in known}
    period = history.period if dated or options.period else frame.attrs["period"]
    return replace(history, problems=problems, period=period)
