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


_Workers = Annotated[int, _option(_RUN, "N", "Threads; -1 for all cores.")]
_Scheduler = Annotated[
    str | None, _option(_RUN, "ADDRESS", "Run on the Dask cluster with this scheduler.")
]


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"safestock {version('safestock')}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Stock levels where the textbook formula fails."""


@app.command("backtest", help="Score plans made from the past against what followed.")
@app.command("plan", help="Find a stock level for each item of a demand history.")
def _from_history(
    context: typer.Context,
    history: Annotated[
        Path, typer.Argument(metavar="FILE", help="Demand as CSV, TSV, xlsx, xls or ods.")
    ],
    lead_time: Annotated[
        str | None,
        _option(_ASK, "L", "Periods from order to delivery: 2, 2.5, or observed ones, 2,3,3,8."),
    ] = None,
    fill_rate: Annotated[
        str | None, _option(_ASK, "P", "Target share of demand met from stock, as 0.99 or 99%.")
    ] = None,
    in_stock: Annotated[
        str | None, _option(_ASK, "P", "Target chance that a period ends without a shortage.")
    ] = None,
    service_level: Annotated[str | None, typer.Option(hidden=True)] = None,
    capacity: Annotated[
        float | None, _option(_ASK, "C", "The most that can be ordered of an item per period.")
    ] = None,
    setup_cost: Annotated[
        float | None, _option(_ASK, "K", "Cost of an order; the plan gets reorder points.")
    ] = None,
    holding_cost: Annotated[
        float | None, _option(_ASK, "H", "Cost of a unit in stock for a period.")
    ] = None,
    items: Annotated[
        Path | None, _option(_ASK, "FILE", "A table that sets any of the above per item.")
    ] = None,
    item_column: Annotated[str | None, _option(_READ, "NAME", "Header, letter or number.")] = None,
    date_column: Annotated[str | None, _option(_READ, "NAME", "Likewise.")] = None,
    quantity_column: Annotated[str | None, _option(_READ, "NAME", "Likewise.")] = None,
    period: Annotated[
        str | None, _option(_READ, "UNIT", "Sum the history by day, week or month.")
    ] = None,
    sheet: Annotated[str | None, _option(_READ, "NAME", "The sheet's name or number.")] = None,
    date_format: Annotated[str | None, _option(_READ, "FORMAT", "Such as %d/%m/%Y.")] = None,
    decimal: Annotated[str | None, _option(_READ, "MARK", "'.' or ','.")] = None,
    encoding: Annotated[str | None, _option(_READ, "NAME", "Such as cp1250.")] = None,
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
            "stock) or --in-stock (the chance that a period ends without a shortage)"
        )
    from safestock.cli._planning import run

    run(str(context.info_name), **arguments)


@app.command("run", help="Evaluate or optimise the model that a TOML file describes.")
def _from_model_file(
    model: Annotated[Path, typer.Argument(metavar="FILE", help="A model file.")],
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the result as JSON.", rich_help_panel=_WRITE)
    ] = False,
    plot: Annotated[
        Path | None, _option(_WRITE, "FILE", "Draw the model as .png, .svg or .pdf.")
    ] = None,
    workers: _Workers = 1,
    scheduler: _Scheduler = None,
) -> None:
    from safestock.cli._run import run

    run(model, as_json, plot, workers, scheduler)
