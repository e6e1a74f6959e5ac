"""From a demand history to stock levels, and a backtest of them."""

from safestock.planning._api import backtest, plan
from safestock.planning._backtest import Backtest
from safestock.planning._planner import Planner

__all__ = ["Backtest", "Planner", "backtest", "plan"]
