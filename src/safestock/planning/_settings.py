"""What the user asks of each item: lead time, target, capacity and costs."""

import difflib
import math
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from safestock._engine import checks
from safestock.planning._reading import Source, read_records

MAX_LEAD_TIME = 1000
MAX_TARGET = 1 - 1e-12
FIELDS = ("lead_time", "fill_rate", "in_stock", "capacity", "setup_cost", "holding_cost")
METHODS = ("auto", "exact", "simulation")


@dataclass(frozen=True)
class Settings:
    """One item's question, checked."""

    lead_times: tuple[float, ...]  # one if constant, else as observed
    target: float
    by_fill_rate: bool
    capacity: float | None
    setup_cost: float | None
    holding_cost: float | None
    method: str

    @property
    def is_plain(self) -> bool:
        """Whether the policy is an order-up-to level with nothing in its way."""
        return self.capacity is None and not self.is_reorder

    @property
    def is_reorder(self) -> bool:
        return self.setup_cost is not None or len(self.lead_times) > 1

    @property
    def is_rounded(self) -> bool:
        """Whether a model that needs whole periods has had a lead time rounded up."""
        in_one_pass = self.is_plain and self.method == "auto"
        return not in_one_pass and any(time % 1 for time in self.lead_times)

    @cached_property
    def used_lead_times(self) -> tuple[float, ...]:
        return tuple(map(math.ceil, self.lead_times)) if self.is_rounded else self.lead_times

    @cached_property
    def cover(self) -> float:
        """The mean protection interval."""
        return float(np.mean(self.used_lead_times)) + 1

    @cached_property
    def lead_time_variance(self) -> float:
        return float(np.var(self.used_lead_times))


def check_values(given: dict[str, Any]) -> dict[str, Any]:
    """Those of the fields that are given, each checked by itself."""
    values = {name: value for name, value in given.items() if value is not None}
    if "lead_time" in values:
        times = checks.vector("lead_time", values["lead_time"])
        checks.non_negative("lead_time", times.min())
        if times.max() > MAX_LEAD_TIME:
            raise ValueError(f"lead_time must be at most {MAX_LEAD_TIME:,}, got {times.max():g}")
        values["lead_time"] = tuple(times.tolist() if np.ptp(times) else times[:1].tolist())
    for name in values.keys() & {"fill_rate", "in_stock"}:
        values[name] = checks.probability(name, values[name])
        if values[name] > MAX_TARGET:
            raise ValueError(f"{name} must be at most 1 - 1e-12, got {values[name]!r}")
    for name in values.keys() & {"capacity", "holding_cost"}:
        values[name] = checks.positive(name, values[name], infinite=name == "capacity")
    if "setup_cost" in values:
        values["setup_cost"] = checks.non_negative("setup_cost", values["setup_cost"])
    if {"fill_rate", "in_stock"} <= values.keys():
        raise ValueError("give one target, --fill-rate or --in-stock, not both")
    return values


def combine(values: dict[str, Any], method: str) -> Settings:
    """Checked values as Settings, or the reason why no model covers them."""
    if "lead_time" not in values:
        raise ValueError("give --lead-time, the periods from ordering to receiving (0 or more)")
    if not values.keys() & {"fill_rate", "in_stock"}:
        raise ValueError(
            "give a target: --fill-rate (the share of demand met from stock) or --in-stock "
            "(the chance that a period ends without a shortage)"
        )
    capacity = None if values.get("capacity") == math.inf else values.get("capacity")
    if capacity is not None and "setup_cost" in values:
        raise ValueError("no model covers a capacity together with a set-up cost; drop one")
    if capacity is not None and len(values["lead_time"]) > 1:
        raise ValueError(
            "no model covers a capacity together with random lead times; give one lead time"
        )
    if "setup_cost" in values and "holding_cost" not in values:
        raise ValueError("--setup-cost needs --holding-cost (per unit and period) to weigh it")
    return Settings(
        values["lead_time"],
        values.get("fill_rate") or values["in_stock"],
        "fill_rate" in values,
        capacity,
        values.get("setup_cost"),
        values.get("holding_cost"),
        method,
    )


def check_request(given: dict[str, Any], method: str, has_items: bool) -> dict[str, Any]:
    """Check what holds for all items, before any file is read."""
    checks.choice("method", method, METHODS)
    values = check_values(given)
    if not has_items:
        combine(values, method)
        if "holding_cost" in values and "setup_cost" not in values:
            raise ValueError("--holding-cost is only used with --setup-cost; give both or neither")
    return values


def settings_by_item(
    names: list[str], common: dict[str, Any], method: str, items: Source | None, notes: list[str]
) -> list[Settings | str]:
    """Each item's settings, or the reason why it has none."""

    def attempt(own: dict[str, Any]) -> Settings | str:
        replaced = {"fill_rate", "in_stock"} if own.keys() & {"fill_rate", "in_stock"} else set()
        try:
            return combine({k: v for k, v in common.items() if k not in replaced} | own, method)
        except ValueError as error:
            return str(error)

    overrides = {} if items is None else _respell(_read_overrides(items, notes), names)
    if unknown := sorted(overrides.keys() - set(names)):
        some = ", ".join(map(repr, unknown[:5]))
        if len(unknown) == len(overrides):
            raise ValueError(f"--items names no item of the history; it has {some}")
        notes.append(f"Items in --items that have no history: {len(unknown):,} ({some}).")
    default = attempt({})
    found = [attempt(overrides[name]) if name in overrides else default for name in names]
    if all(isinstance(settings, str) for settings in found):
        raise ValueError(found[0])
    return found


def parse_lead_times(text: str) -> list[float]:
    try:
        return [float(part) for part in re.split(r"\s*[,;| ]\s*", text.strip(" []()"))]
    except ValueError:
        raise ValueError(
            f"lead_time must be a number of periods or a list such as 2,3,3,8; got {text!r}"
        ) from None


def _respell(overrides: dict[str, dict[str, Any]], names: list[str]) -> dict[str, dict[str, Any]]:
    """Match names in any letter case, where that leaves no doubt."""
    known, listed = (Counter(map(str.casefold, some)) for some in (names, overrides))
    spelling = {n.casefold(): n for n in names if known[n.casefold()] == listed[n.casefold()] == 1}
    return {spelling.get(name.casefold(), name): own for name, own in overrides.items()}


def _read_overrides(source: Source, notes: list[str]) -> dict[str, dict[str, Any]]:
    try:
        records = read_records(source, FIELDS)
        for header in records.unused:
            if close := difflib.get_close_matches(header, FIELDS, 1, 0.75):
                raise ValueError(f"the column {header!r} is unknown; did you mean {close[0]!r}?")
            letters = re.sub(r"[\W_]", "", header.casefold())
            if letters.startswith("servicelevel") and not {"fill_rate", "in_stock"} & records.used:
                raise ValueError(f"{header!r} can mean two things: call it fill_rate or in_stock")
            if letters.startswith("leadtime") and "lead_time" not in records.used:
                raise ValueError(f"call {header!r} lead_time, and give it in the history's periods")
            notes.append(f"The column {header!r} of --items was not used.")
        overrides: dict[str, dict[str, Any]] = {}
        for row, item, cells in records.rows:
            try:
                own = check_values({name: _value(name, cell) for name, cell in cells.items()})
                if overrides.setdefault(item, own) != own:
                    raise ValueError(f"{item!r} is listed twice, with different settings")
            except ValueError as error:
                raise ValueError(f"row {row}: {error}") from None
    except ValueError as error:
        raise ValueError(f"--items: {error}") from None
    return overrides


def _value(name: str, cell: str | float) -> object:
    if not isinstance(cell, str):
        return cell
    if name == "lead_time":
        return parse_lead_times(cell)
    if name == "capacity" and cell.casefold() in ("inf", "unlimited"):
        return math.inf
    raise ValueError(f"{name} must be a number, got {cell!r}")
