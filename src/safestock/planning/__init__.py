"""From a demand history to stock levels, and a backtest of them."""

from safestock.planning._api import backtest, plan
from safestock.planning._backtest import Backtest

__all__ = ["Backtest", "backtest", "plan"]
