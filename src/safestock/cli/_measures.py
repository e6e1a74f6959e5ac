"""A model's measures as a table: those that all models have, then its own."""

import dataclasses
from typing import Any

import numpy as np

from safestock import Estimate

_COMMON = ("cost", "fill_rate", "unfilled_fraction", "in_stock_probability", "on_hand")
_DIGITS = 6  # shown of an exact value; an error too small to change them is not shown


def measure_columns(performance: Any, names: list[str]) -> dict[str, list[str]]:
    """A row for each measure, or for each of its stages or products, so that none grows wide."""
    fields = [field.name for field in dataclasses.fields(performance)]
    rows = []
    for measure in dict.fromkeys([*_COMMON, *fields]):
        found = getattr(performance, measure, None)
        if not isinstance(found, Estimate | np.ndarray):
            continue
        values, method = (found.value, found.method) if isinstance(found, Estimate) else (found, "")
        if np.ndim(values) == 0:
            rows.append([measure, "", show(found), method])
        elif np.ndim(values) == 1:
            labels = names or [f"stage {number + 1}" for number in range(len(values))]
            rows += [[measure, label, show(found[i]), method] for i, label in enumerate(labels)]
    headers = ("measure", "of", "value", "method")
    columns = zip(headers, zip(*rows, strict=True), strict=True)
    return {header: list(cells) for header, cells in columns if any(cells)}


def show(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, dict):
        return ", ".join(f"{name} {show(entry)}" for name, entry in value.items())
    if isinstance(value, list):
        return ", ".join(map(show, value))
    if isinstance(value, Estimate) and (
        value.n or value.high - value.low > 10**-_DIGITS * abs(value.value)
    ):
        return str(value)
    # A share near 1 shows three digits of what it lacks, as far as a float holds them.
    nines = -np.log10(1 - float(value)) if 0.999 < float(value) < 1 else 0
    return f"{float(value):.{min(max(_DIGITS, int(nines) + 3), 16)}g}"
