"""From a file or a DataFrame, as people save it, to a clean `History`."""

from safestock.planning._reading._history import History, Source, read_history
from safestock.planning._reading._records import read_records
from safestock.planning._reading._table import ReadOptions

__all__ = ["History", "ReadOptions", "Source", "read_history", "read_records"]
