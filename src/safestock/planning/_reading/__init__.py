"""From a file or a DataFrame, as people save it, to a clean `History`."""

from safestock.planning._reading._history import History
from safestock.planning._reading._options import Conditions, Date, Names, ReadOptions
from safestock.planning._reading._read import read_history
from safestock.planning._reading._records import read_records
from safestock.planning._reading._sources.frames import Source
from safestock.planning._reading._tidy import to_tidy

__all__ = [
    "Conditions",
    "Date",
    "History",
    "Names",
    "ReadOptions",
    "Source",
    "read_history",
    "read_records",
    "to_tidy",
]
