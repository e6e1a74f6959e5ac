"""`plan` and `backtest`."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from safestock._engine import Options, Progress, Rng, Workers
from safestock.planning._backtest import Backtest, run_backtest
from safestock.planning._demand import Calendar
from safestock.planning._output import plan_table
from safestock.planning._policies import make_plan
from safestock.planning._reading import (
    Conditions,
    Date,
    History,
    Names,
    ReadOptions,
    Source,
    read_history,
)
from safestock.planning._request import FIELDS, Request, check_common, make_request


def plan(
    history: Source,
    *,
    lead_time: float | Sequence[float] | str | None = None,
    review_period: float | str | None = None,
    fill_rate: float | None = None,
    in_stock: float | None = None,
    capacity: float | None = None,
    setup_cost: float | None = None,
    holding_cost: float | None = None,
    lost_sales: bool = False,
    shelf_life: float | str | None = None,
    items: Source | None = None,
    method: str = "auto",
    rng: Rng = 0,
    workers: Workers = 1,
    progress: Progress = False,
    item_column: Names = None,
    date_column: str | None = None,
    quantity_column: Names = None,
    location_column: Names = None,
    stockout_column: str | None = None,
    count_rows: bool = False,
    where: Conditions = None,
    blank: str | None = None,
    negative: str | None = None,
    since: Date = None,
    until: Date = None,
    period: str | None = None,
    sheet: Names = None,
    date_format: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Return a stock level for each item of a demand history, and what to order now.

    Parameters
    ----------
    history : path or DataFrame
        Whatever `read_history` reads or returns: items across, items down, long, or raw
        transactions. A DataFrame of numbers without dates has a row for each period.
    lead_time : float, list of float or str
        Periods from ordering to receiving, or a list of observed ones; text such as ``"2,3,8"`` is
        read as the command reads it. ``"25d"``, ``"2w"`` and ``"1.5m"`` are days, weeks and months.
    review_period : float or str, optional
        The time from one order to the next, likewise; one period by default. A level covers the
        lead time plus the review period.
    fill_rate, in_stock : float
        The target; give one. The share of demand met from stock, or the chance that a review
        period ends without a shortage.
    capacity : float, optional
        The most that can be ordered of an item at one review.
    setup_cost, holding_cost : float, optional
        The cost of an order, and of a unit in stock for a period. With both, the plan is the
        cheapest (s, S) policy that meets the target.
    lost_sales : bool
        Whether demand that finds the shelf empty is lost. By default it waits.
    shelf_life : float or str, optional
        The time for which goods can be sold from their arrival, oldest first, as for `lead_time`.
        It implies `lost_sales`.
    items : path or DataFrame, optional
        A row for each item that has its own values of the nine arguments above, or any of
        `on_hand`, `on_order`, `backorders`, `pack_size`, `min_order` and `unit_cost`. Where the
        history keeps stores apart, `location` says which one a row is for.
    method : {"auto", "exact", "simulation"}
        How the models are solved.
    rng : int or numpy.random.Generator
        The seed of any simulation; fixed by default, so that a plan can be repeated.
    workers : int or concurrent.futures.Executor
        Threads, -1 for all cores, or an executor. The plan is the same for any.
    progress : bool or callable
        Draw a bar, or call ``progress(done, total)``.
    item_column, date_column, quantity_column, location_column, stockout_column : optional
        Columns in place of the detected ones, as for `read_history`.
    count_rows, where, blank, negative, since, until, period : optional
        What the rows and cells mean, as for `read_history`.
    sheet, date_format, decimal, encoding : optional
        How the file is written, as for `read_history`.

    Returns
    -------
    DataFrame
        A row for each item, in the history's order: `item`, `order_quantity` (with `on_hand`),
        `reorder_point` (with a set-up cost), `order_up_to`, `max_order` and `expected_waste` a
        period (with a shelf life), `safety_stock`, `mean_demand` and
        `sd_demand` per period, `model`, the promised `fill_rate` and `in_stock`, `textbook_level`,
        a level and largest order for each weekday where demand follows the week, `stock_value` and
        `order_value` (with `unit_cost`), the dates `covers_from` and `covers_to`, `period` and
        `notes`. An item that cannot be planned has no level, and its note says why.
        ``attrs["notes"]`` tells how the history was read, and ``attrs["totals"]`` adds up the two
        values.

    See Also
    --------
    safestock.planning.Planner : To describe or write the plan too, or make a report.

    Examples
    --------
    >>> import pandas as pd
    >>> from safestock import plan
    >>> history = pd.DataFrame({"bolt": [3, 0, 5, 2, 4] * 10 + [9, 6, 12, 8, 10] * 2})
    >>> plan(history, lead_time=2, in_stock=0.99)[["item", "order_up_to", "textbook_level"]]
       item  order_up_to  textbook_level
    0  bolt           52              24
    """
    past, request = read_arguments(locals())
    return plan_table(make_plan(past, request, workers, progress), past, request)


def backtest(
    history: Source,
    *,
    lead_time: float | Sequence[float] | str | None = None,
    review_period: float | str | None = None,
    fill_rate: float | None = None,
    in_stock: float | None = None,
    capacity: float | None = None,
    setup_cost: float | None = None,
    holding_cost: float | None = None,
    lost_sales: bool = False,
    shelf_life: float | str | None = None,
    items: Source | None = None,
    method: str = "auto",
    rng: Rng = 0,
    workers: Workers = 1,
    progress: Progress = False,
    item_column: Names = None,
    date_column: str | None = None,
    quantity_column: Names = None,
    location_column: Names = None,
    stockout_column: str | None = None,
    count_rows: bool = False,
    where: Conditions = None,
    blank: str | None = None,
    negative: str | None = None,
    since: Date = None,
    until: Date = None,
    period: str | None = None,
    sheet: Names = None,
    date_format: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Backtest:
    """Score `plan` on the last third of a history, beside the textbook rule.

    At up to 100 evenly spaced periods, a plan is made from the earlier periods only and held
    against the demand that followed. The arguments are those of `plan`.

    Returns
    -------
    Backtest
        With the DataFrames `summary` and `items`.

    Examples
    --------
    >>> import pandas as pd
    >>> from safestock import backtest
    >>> rising = pd.DataFrame({"bolt": [n // 4 + n % 3 for n in range(90)]})
    >>> backtest(rising, lead_time=2, in_stock=0.95).summary["in_stock"].round(2).to_dict()
    {'safestock': 1.0, 'textbook': 0.0}
    """
    return run_backtest(*read_arguments(locals()), workers, progress)


def read_arguments(arguments: dict[str, Any]) -> tuple[History, Request]:
    """Check the arguments of `plan`, then read the history."""
    options = Options(
        rng=arguments["rng"], workers=arguments["workers"], progress=arguments["progress"]
    )
    seed = options.draw_key()[0]
    items, method = arguments["items"], arguments["method"]
    given = {name: arguments[name] for name in FIELDS}
    check_common(given, method, items is not None)
    reading = ReadOptions(**{name: arguments[name] for name in ReadOptions.__annotations__})
    history = read_history(arguments["history"], reading)
    units = Calendar.of(history).units
    return history, make_request(history, given, items, units, method, seed)
