"""From a demand history to stock levels, and a backtest of them."""

from safestock.planning._api import backtest, plan
from safestock.planning._backtest import Backtest
from safestock.planning._planner import Planner
from safestock.planning._read_history import read_history

__all__ = ["Backtest", "Planner", "backtest", "plan", "read_history"]
