"""`safestock run`."""

import dataclasses
import json
from pathlib import Path
from typing import Any

import numpy as np

from safestock._engine import Estimate
from safestock.cli._cluster import open_workers
from safestock.cli._model_file import VERSION, ModelFile, load
from safestock.cli._terminal import ProgressBar, print_sentences, print_table
from safestock.planning._charts import image
from safestock.planning._output import check_destinations, require, write_atomically
from safestock.planning._wording import Display

_POLICIES = {
    "serial": ("base_stock",),
    "assembly": ("base_stock",),
    "reorder": ("reorder_point", "order_up_to"),
    "perishable": ("supply",),
}
_TARGETS = ("fill_rate", "in_stock_probability")


def run(path: Path, as_json: bool, plot: Path | None, threads: int, scheduler: str | None) -> None:
    check_destinations({"--plot": (plot, (".png", ".svg", ".pdf"))}, [path])
    if plot:
        require("report", "--plot", "matplotlib")
    file = load(path)
    with open_workers(threads, scheduler) as workers, ProgressBar() as bar:
        try:
            system, performance = _solve(file, workers=workers, progress=bar.stage("Computing"))
        except TypeError as error:
            raise ValueError(f"{path.name}: run: {error}") from None
        if plot:
            from safestock.plots import plot_system

            bar.stage("Drawing")
            figure = plot_system(system, rng=file.options["rng"])
            write_atomically(plot, image(figure, plot.suffix.lower()[1:]))

    policy = {name: _plain(getattr(system, name)) for name in _POLICIES[file.model]}
    if as_json:
        head = {"version": VERSION, "model": file.model, "action": file.action, "policy": policy}
        print(json.dumps(head | {"performance": performance.to_dict()}, indent=1))
        return
    print_sentences(f"{name}: {_show(value)}" for name, value in policy.items())
    names = getattr(system, "stages", None) or getattr(system, "products", None)
    for table in _tables(performance, names and [str(name) for name in names]):
        print_table(table)
    print_sentences([f"Wrote {plot}."] if plot else [])


def _solve(file: ModelFile, **common: Any) -> tuple[Any, Any]:
    outcome = getattr(file.system, file.action)(**file.options, **common)
    if file.action == "optimize":
        return outcome.system, outcome.performance
    if file.action == "size":
        options = {key: value for key, value in file.options.items() if key not in _TARGETS}
        return outcome, outcome.evaluate(**options, **common)
    return file.system, outcome


def _plain(value: Any) -> Any:
    return dict(value) if hasattr(value, "keys") else np.asarray(value).tolist()


def _show(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {_show(entry)}" for name, entry in value.items())
    if isinstance(value, list):
        return ", ".join(map(_show, value))
    if isinstance(value, Estimate) and (
        value.n or value.high - value.low > 1e-6 * abs(value.value)
    ):
        return str(value)
    # A share near 1 shows three digits of what it lacks.
    nines = -np.log10(1 - float(value)) if 0.999 < float(value) < 1 else 0
    return f"{float(value):.{min(max(6, int(nines) + 3), 16)}g}"


def _tables(performance: Any, names: list[str] | None) -> list[Display]:
    """The measures of the whole system, and those with an entry for each stage or product."""
    found = {f.name: getattr(performance, f.name) for f in dataclasses.fields(performance)}
    ranks = {
        name: np.ndim(value.value if isinstance(value, Estimate) else value)
        for name, value in found.items()
        if isinstance(value, Estimate | np.ndarray)
    }
    rows = [[name, _show(found[name]), found[name].method] for name in ranks if ranks[name] == 0]
    tables = [Display(["measure", "value", "method"], rows, [False, True, False])]
    if vectors := [name for name in ranks if ranks[name] == 1]:
        count = len(getattr(found[vectors[0]], "value", found[vectors[0]]))
        labels = names or [f"stage {number + 1}" for number in range(count)]
        rows = [[label, *(_show(found[v][i]) for v in vectors)] for i, label in enumerate(labels)]
        tables.append(Display(["", *vectors], rows, [False] + [True] * len(vectors)))
    return tables
