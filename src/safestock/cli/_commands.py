"""The commands' arguments. What they call is imported on use, so that --help is quick."""

from pathlib import Path
from typing import Annotated, Any

import typer

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_ASK, _READ, _WRITE, _RUN = "What to plan for", "Reading the file", "Output", "Computing"


def _option(panel: str, metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=panel)


def _switch(panel: str, name: str, text: str) -> Any:
    """Without an empty metavar, newer releases of Typer show it as taking a value."""
    return _option(panel, "", text, name)


_Workers = Annotated[int, _option(_RUN, "N", "Threads; -1 for all cores.")]
_Scheduler = Annotated[
    str | None, _option(_RUN, "ADDRESS", "Run on the Dask cluster with this scheduler.")
]
_History = Annotated[
    Path, typer.Argument(metavar="FILE", help="Demand as CSV, xlsx, xls, ods, Parquet or zip.")
]
_ItemColumn = Annotated[
    list[str] | None, _option(_READ, "NAME", "Header, letter or number; may be repeated.")
]
_DateColumn = Annotated[
    str | None,
    _option(_READ, "NAME", "The column of dates, or none if each row is the next period."),
]
_QuantityColumn = Annotated[
    list[str] | None, _option(_READ, "NAME", "The column of demand; if repeated, each is an item.")
]
_LocationColumn = Annotated[
    list[str] | None, _option(_READ, "NAME", "Keep stores apart; may be repeated, or none.")
]
_StockoutColumn = Annotated[
    str | None, _option(_READ, "NAME", "An out-of-stock flag or the stock, or none.")
]
_CountRows = Annotated[bool, _switch(_READ, "--count-rows", "Each row is one unit.")]
_Where = Annotated[
    list[str] | None, _option(_READ, "COLUMN=VALUE", "Keep only these rows; may be repeated.")
]
_Blank = Annotated[str | None, _option(_READ, "MEANING", "Of blanks and gaps: zero or missing.")]
_Negative = Annotated[
    str | None, _option(_READ, "MEANING", "Of negative quantities: returns or demand.")
]
_Since = Annotated[str | None, _option(_READ, "DATE", "The first day to read.")]
_Until = Annotated[str | None, _option(_READ, "DATE", "The last day to read, as 2024-03-31.")]
_Period = Annotated[str | None, _option(_READ, "UNIT", "Sum the history by day, week or month.")]
_Sheet = Annotated[
    list[str] | None, _option(_READ, "NAME", "A sheet's name or number; may be repeated.")
]
_DateFormat = Annotated[str | None, _option(_READ, "FORMAT", "Such as %d/%m/%Y.")]
_Decimal = Annotated[str | None, _option(_READ, "MARK", "'.' or ','.")]
_Encoding = Annotated[str | None, _option(_READ, "NAME", "Such as cp1250.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"safestock {version('safestock')}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool,
        typer.Option("--version", metavar="", callback=_show_version, help="Show the version."),
    ] = False,
) -> None:
    """Stock levels where the textbook formula fails."""


_PLAN_EXAMPLES = """Levels for a 98% fill rate, with deliveries taking two periods:

safestock plan sales.csv --lead-time 2 --fill-rate 98%

What to order this week, from a table with the columns item and on_hand:

safestock plan sales.csv --items stock.csv --lead-time 25d --review-period 1w --fill-rate 98% \
-o orders.xlsx --report plan.html
"""
_BACKTEST_EXAMPLES = """How a 95% promise would have held, with each item's figures in a file:

safestock backtest sales.csv --lead-time 2 --in-stock 95% -o scores.csv
"""


@app.command(
    "backtest",
    help="Score plans made from the past against what followed.",
    epilog=_BACKTEST_EXAMPLES,
)
@app.command(
    "plan",
    help="Find each item's stock level, and what to order, from a demand history.",
    epilog=_PLAN_EXAMPLES,
)
def _from_history(
    context: typer.Context,
    history: _History,
    lead_time: Annotated[
        str | None,
        _option(
            _ASK, "L", "Order to delivery, in periods or as 25d, 2w, 1m; or observed: 2,3,3,8."
        ),
    ] = None,
    review_period: Annotated[
        str | None, _option(_ASK, "R", "From one order to the next; one period by default.")
    ] = None,
    fill_rate: Annotated[
        str | None, _option(_ASK, "P", "Target share of demand met from stock, as 0.99 or 99%.")
    ] = None,
    in_stock: Annotated[
        str | None,
        _option(_ASK, "P", "Target chance that a review period ends without a shortage."),
    ] = None,
    service_level: Annotated[str | None, typer.Option(hidden=True)] = None,
    capacity: Annotated[
        float | None, _option(_ASK, "C", "The most that can be ordered of an item at a time.")
    ] = None,
    setup_cost: Annotated[
        float | None, _option(_ASK, "K", "Cost of an order; the plan gets reorder points.")
    ] = None,
    holding_cost: Annotated[
        float | None, _option(_ASK, "H", "Cost of a unit in stock for a period.")
    ] = None,
    lost_sales: Annotated[
        bool, _switch(_ASK, "--lost-sales", "Unmet demand is lost, as in a shop.")
    ] = False,
    shelf_life: Annotated[
        str | None,
        _option(_ASK, "T", "How long goods last from arrival, as 4 or 10d; sales are then lost."),
    ] = None,
    items: Annotated[
        Path | None,
        _option(
            _ASK,
            "FILE",
            "A table of the above per item, and of on_hand, on_order, backorders, pack_size, "
            "min_order and unit_cost.",
        ),
    ] = None,
    item_column: _ItemColumn = None,
    date_column: _DateColumn = None,
    quantity_column: _QuantityColumn = None,
    location_column: _LocationColumn = None,
    stockout_column: _StockoutColumn = None,
    count_rows: _CountRows = False,
    where: _Where = None,
    blank: _Blank = None,
    negative: _Negative = None,
    since: _Since = None,
    until: _Until = None,
    period: _Period = None,
    sheet: _Sheet = None,
    date_format: _DateFormat = None,
    decimal: _Decimal = None,
    encoding: _Encoding = None,
    output: Annotated[
        Path | None, _option(_WRITE, "FILE", "Write .csv, .json or .xlsx.", "--output", "-o")
    ] = None,
    report: Annotated[
        Path | None, _option(_WRITE, "FILE", "Write a page with the plan and its backtest.")
    ] = None,
    method: Annotated[str, _option(_RUN, "NAME", "auto, exact or simulation.")] = "auto",
    rng: Annotated[int, _option(_RUN, "N", "The seed of any simulation.", "--seed")] = 0,
    workers: _Workers = 1,
    scheduler: _Scheduler = None,
) -> None:
    arguments = dict(locals())
    del arguments["context"]
    if arguments.pop("service_level") is not None:
        raise ValueError(
            "'service level' can mean two things: give --fill-rate (the share of demand met from "
            "stock) or --in-stock (the chance that a review period ends without a shortage)"
        )
    from safestock.cli._planning import run

    run(str(context.info_name), **arguments)


@app.command("read", help="Show how a demand history is read, and each item's total.")
def _read(
    history: _History,
    item_column: _ItemColumn = None,
    date_column: _DateColumn = None,
    quantity_column: _QuantityColumn = None,
    location_column: _LocationColumn = None,
    stockout_column: _StockoutColumn = None,
    count_rows: _CountRows = False,
    where: _Where = None,
    blank: _Blank = None,
    negative: _Negative = None,
    since: _Since = None,
    until: _Until = None,
    period: _Period = None,
    sheet: _Sheet = None,
    date_format: _DateFormat = None,
    decimal: _Decimal = None,
    encoding: _Encoding = None,
    output: Annotated[
        Path | None,
        _option(
            _WRITE, "FILE", "Write a .csv with a row for each item and period.", "--output", "-o"
        ),
    ] = None,
) -> None:
    arguments = dict(locals())
    from safestock.cli._read import run

    run(**arguments)


@app.command("run", help="Evaluate or optimise the model that a TOML file describes.")
def _from_model_file(
    model: Annotated[Path, typer.Argument(metavar="FILE", help="A model file.")],
    as_json: Annotated[bool, _switch(_WRITE, "--json", "Print the result as JSON.")] = False,
    plot: Annotated[
        Path | None, _option(_WRITE, "FILE", "Draw the model as .png, .svg or .pdf.")
    ] = None,
    workers: _Workers = 1,
    scheduler: _Scheduler = None,
) -> None:
    from safestock.cli._run import run

    run(model, as_json, plot, workers, scheduler)
