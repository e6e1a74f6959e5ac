"""`Planner`: every output from one reading of a history."""

import inspect
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from safestock._engine import ProgressReport, checks
from safestock._extras import require
from safestock.planning import _api, _output
from safestock.planning._backtest import (
    Backtest,
    backtest_seconds,
    judge,
    quick_backtest,
    run_backtest,
    sampled_backtest,
    samples_seconds,
    service_curve,
)
from safestock.planning._policies import make_outlook, make_plan, plan_seconds
from safestock.planning._reading import Source

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PAGE_SECONDS = 3e-4  # measured: for an item's forecast band and its part of a report


class Planner:
    """A history that is read once, to plan, backtest and report from as the command does.

    Parameters
    ----------
    history, **arguments
        As for `safestock.plan`. `workers` and `progress` serve every method.

    Examples
    --------
    >>> import pandas as pd
    >>> from safestock.planning import Planner
    >>> history = pd.DataFrame({"bolt": [3, 0, 5, 2, 4] * 10 + [9, 6, 12, 8, 10] * 2})
    >>> planner = Planner(history, lead_time=2, in_stock=0.99)
    >>> table = planner.plan()
    >>> table["order_up_to"].tolist()
    [52]
    >>> "Order what brings that up to order_up_to" in planner.describe(table)
    True
    """

    def __init__(self, history: Source, **arguments: Any) -> None:
        call = inspect.signature(_api.plan).bind(history, **arguments)
        call.apply_defaults()
        self._history, self._request = _api.read_arguments(call.arguments)
        self._workers, self._progress = call.arguments["workers"], call.arguments["progress"]
        self._title = Path(history).name if isinstance(history, str | os.PathLike) else "demand"

    def plan(self) -> pd.DataFrame:
        """Return a stock level for each item: the table of `safestock.plan`."""
        plan = make_plan(self._history, self._request, self._workers, self._progress)
        return _output.plan_table(plan, self._history, self._request)

    def backtest(self) -> Backtest:
        """Score plans on the last third of the history: the result of `safestock.backtest`."""
        return run_backtest(self._history, self._request, self._workers, self._progress)

    def describe(
        self,
        result: pd.DataFrame | Backtest,
        *,
        max_rows: int | None = None,
        width: int | None = None,
    ) -> str:
        """Return the text that the command prints for a plan or a backtest.

        It tells how the history was read, shows the figures, and says whether the promise held;
        for a plan that takes a quick backtest on a sample. The wording may change between releases.

        Parameters
        ----------
        result : DataFrame or Backtest
            From this planner's `plan` or `backtest`. A plan's rows may be selected or sorted.
        max_rows : int, optional
            The most items of a plan to show. By default, all.
        width : int, optional
            The column at which sentences wrap, and within which tables fit. By default sentences
            do not wrap, and tables fit in 80.

        Returns
        -------
        str
        """
        history, request = self._history, self._request
        max_rows = None if max_rows is None else checks.whole("max_rows", max_rows)
        width = None if width is None else checks.whole("width", width, low=1)
        if isinstance(result, Backtest):
            return _output.backtest_text(result, judge(result, history, request), request, width)
        _check_table("result", result)
        verdict = judge(quick_backtest(history, request), history, request, quick=True)
        return _output.plan_text(result, verdict, history, request, max_rows, width)

    def write(self, result: pd.DataFrame | Backtest, path: str | os.PathLike[str]) -> None:
        """Write a plan or a backtest to a file, with item names kept as text.

        Parameters
        ----------
        result : DataFrame or Backtest
            From this planner's `plan` or `backtest`. A plan's rows may be selected or sorted.
        path : path
            Ending in .csv, .json or .xlsx; a file that is there is replaced. A workbook holds the
            notes too, and needs the ``report`` extra. CSV holds only the rows of the items.
        """
        if isinstance(result, Backtest):
            _output.write_backtest(Path(path), result)
        else:
            _check_table("result", result)
            _output.write_plan(Path(path), result, self._history, self._request)

    def write_report(
        self,
        path: str | os.PathLike[str],
        *,
        plan: pd.DataFrame | None = None,
        backtest: Backtest | None = None,
    ) -> None:
        """Write one self-contained HTML page: totals, the backtest, and a table of the items.

        The table can be searched and sorted, and shows any item's history, forecast and notes.

        It needs the ``report`` extra.

        Parameters
        ----------
        path : path
            A file that is there is replaced.
        plan : DataFrame, optional
            This planner's whole `plan`, if it has been made already.
        backtest : Backtest, optional
            This planner's `backtest`. By default one is run, on a sample if the items are many.
        """
        require("report", "a report", "jinja2", "matplotlib", "itables")
        history, request = self._history, self._request
        table = self.plan() if plan is None else plan
        _check_table("plan", table)
        if table["item"].tolist() != history.items:
            raise ValueError("plan must have all of this planner's items, in their order")
        if not isinstance(backtest, Backtest | None):
            raise TypeError(f"backtest must be a Backtest, got {type(backtest).__name__}")
        report = ProgressReport(self._progress)
        report.expect(self.expected_seconds(report=True), "this report")
        result = backtest or sampled_backtest(history, request, self._workers)
        verdict = judge(result, history, request)
        curve = service_curve(history, request, self._workers, report)
        outlook = make_outlook(history, request, self._workers)
        page = _output.render_report(
            self._title, table, outlook, result, verdict, curve, history, request
        )
        Path(path).write_bytes(page.encode())

    def expected_seconds(
        self, *, plan: bool = False, backtest: bool = False, report: bool = False
    ) -> float:
        """Return roughly how long some steps will take on one core, from the sizes alone.

        Parameters
        ----------
        plan, backtest, report : bool
            Whether to count `plan`, `backtest`, and `write_report` of a plan that has been made.

        Returns
        -------
        float
        """
        history, request = self._history, self._request
        seconds = plan * plan_seconds(history, request)
        seconds += backtest * backtest_seconds(history, request)
        if report:
            seconds += samples_seconds(history, request) + _PAGE_SECONDS * len(history.items)
        return seconds

    def _draw_service_curve(self) -> "Figure":
        report = ProgressReport(self._progress)
        curve = service_curve(self._history, self._request, self._workers, report)
        if curve is None:
            raise ValueError("the history is too short to backtest with this lead time")
        return _output.draw_service_curve(curve)


def _check_table(name: str, table: object) -> None:
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"{name} must come from this planner, got {type(table).__name__}")
    if not _output.is_plan_table(table):
        raise ValueError(f"{name} must have all the columns of a plan, got {list(table.columns)}")
