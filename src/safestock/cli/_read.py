"""`safestock read`."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from safestock.cli._files import check_destinations, replacing
from safestock.cli._terminal import print_columns, print_sentences
from safestock.planning import read_history

_PREVIEW_ROWS = 20  # about a screenful, when a file has the rest
_FORMULA = re.compile(r"[=@\t\r]|[-+](?![\d.]*$)")


def run(history: Path, *, output: Path | None, **options: Any) -> None:
    """The `options` are those of `safestock.read_history`."""
    check_destinations({"-o": (output, (".csv",))}, [history])
    table = read_history(history, **options)
    if output:
        with replacing(output) as draft:
            _long_form(table).to_csv(draft, index=False, lineterminator="\n", float_format="%.15g")
    print_sentences(table.attrs["notes"])
    roles = map(list, zip(*table.attrs["columns"], strict=True))
    print_columns(dict(zip(("column", "role", "evidence"), roles, strict=True)), right="")
    _print_totals(table, _PREVIEW_ROWS if output else None)
    print_sentences(f"{name}: {why}." for name, why in table.attrs["problems"].items())
    print_sentences([f"Wrote {output}."] if output else [])


def _print_totals(table: pd.DataFrame, most: int | None) -> None:
    shown = table.iloc[:, :most]
    keys = _keys(shown)
    totals = [f"{total:,.2f}".removesuffix(".00") for total in np.nansum(shown, axis=0)]
    print_columns(keys | {"total": totals}, right="total")
    if hidden := table.shape[1] - shown.shape[1]:
        print_sentences([f"... and {hidden:,} more items."])


def _keys(table: pd.DataFrame) -> dict[str, list[str]]:
    """The items, and their locations if they have any."""
    return {key: list(table.columns.get_level_values(key)) for key in map(str, table.columns.names)}


def _long_form(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each item and period, with a blank where the demand is not known."""
    periods, items = table.shape
    columns = {str(table.index.name): np.tile(table.index.astype(str).to_numpy(), items)}
    for key, own in _keys(table).items():
        # The apostrophe is how a spreadsheet is told that a cell is not a formula.
        names = [f"'{n}" if _FORMULA.match(n) else n for n in own]
        columns[key] = np.repeat(np.array(names, object), periods)
    return pd.DataFrame(columns | {"quantity": table.to_numpy().T.ravel()})
