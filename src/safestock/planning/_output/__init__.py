"""Plans and backtests for people: as a table, text, files and a page. It computes neither."""

from safestock.planning._output._chart import draw_service_curve
from safestock.planning._output._files import write_backtest, write_plan
from safestock.planning._output._report import render_report
from safestock.planning._output._table import is_plan_table, plan_table
from safestock.planning._output._text import backtest_text, plan_text

__all__ = [
    "backtest_text",
    "draw_service_curve",
    "is_plan_table",
    "plan_table",
    "plan_text",
    "render_report",
    "write_backtest",
    "write_plan",
]
