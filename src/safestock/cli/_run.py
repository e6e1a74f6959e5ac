"""`safestock run`."""

import inspect
import json
from pathlib import Path
from typing import Any

import numpy as np

from safestock.cli._cluster import open_workers
from safestock.cli._extras import require
from safestock.cli._files import check_destinations, replacing
from safestock.cli._measures import measure_columns, show
from safestock.cli._model_file import VERSION, ModelFile, load
from safestock.cli._terminal import ProgressBar, print_columns, print_sentences

_POLICIES = {
    "serial": ("base_stock",),
    "assembly": ("base_stock",),
    "reorder": ("reorder_point", "order_up_to"),
    "perishable": ("supply",),
    "lost_sales": ("reorder_point", "order_up_to", "max_order", "projection"),
}
_STOCKOUT_IS_READ = {
    "serial": "at the end of the period, after production",
    "assembly": "at the end of the period, after production",
    "reorder": "just after demand",
}
_DPI = 150  # of a PNG: sharp on a screen, in a small file


def run(path: Path, as_json: bool, plot: Path | None, threads: int, scheduler: str | None) -> None:
    check_destinations({"--plot": (plot, (".png", ".svg", ".pdf"))}, [path])
    if plot:
        require("report", "--plot", "matplotlib")
    file = load(path)
    with open_workers(threads, scheduler) as workers, ProgressBar() as bar:
        bar.stage("Computing")
        try:
            system, performance = _solve(file, workers=workers, progress=bar)
        except TypeError as error:
            raise ValueError(f"{path.name}: run: {error}") from None
        if plot:
            from safestock.plots import plot_system

            bar.stage("Drawing")
            figure = plot_system(system, rng=file.options["rng"])
            with replacing(plot) as draft:
                figure.savefig(draft, dpi=_DPI)

    policy = {name: _plain(getattr(system, name)) for name in _POLICIES[file.model]}
    if file.model == "lost_sales":
        policy = {name: value for name, value in policy.items() if value is not None}
        policy = policy or {"order_table": repr(system.order_table).strip("<>")}
    if as_json:
        head = {
            "version": VERSION,
            "model": file.model,
            "action": file.action,
            "policy": _finite(policy),
        }
        print(json.dumps(head | {"performance": performance.to_dict()}, indent=1))
        return
    print_sentences(f"{name}: {show(value)}" for name, value in policy.items())
    names = getattr(system, "stages", None) or getattr(system, "products", ())
    print_columns(measure_columns(performance, list(map(str, names))), right="value")
    if when := _STOCKOUT_IS_READ.get(file.model):
        same = "in_stock_probability means the same in lines and stores"
        print_sentences([f"stockout_probability is read {when}; {same}."])
    print_sentences([f"Wrote {plot}."] if plot else [])


def _solve(file: ModelFile, **common: Any) -> tuple[Any, Any]:
    outcome = getattr(file.system, file.action)(**file.options, **common)
    if file.action == "optimize":
        return outcome.system, outcome.performance
    if file.action == "size":
        taken = inspect.signature(outcome.evaluate).parameters
        options = {key: value for key, value in file.options.items() if key in taken}
        return outcome, outcome.evaluate(**options, **common)
    return file.system, outcome


def _finite(value: Any) -> Any:
    """JSON has no infinity, so an unlimited level is null."""
    if isinstance(value, dict):
        return {name: _finite(entry) for name, entry in value.items()}
    if isinstance(value, list):
        return [_finite(entry) for entry in value]
    return None if value == np.inf else value


def _plain(value: Any) -> Any:
    return dict(value) if hasattr(value, "keys") else np.asarray(value).tolist()
