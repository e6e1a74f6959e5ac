"""What the user asks of each item: lead time, target, capacity and costs."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from safestock._engine import cached_property, checks

MAX_LEAD_TIME = 1000  # periods: as far ahead as the demand model looks back
MAX_TARGET = 1 - 1e-12  # a float still holds the risk, 1 - target, to four digits
FIELDS = ("lead_time", "fill_rate", "in_stock", "capacity", "setup_cost", "holding_cost")
TARGETS = {"fill_rate", "in_stock"}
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
    def needs_model(self) -> bool:
        """Whether the item goes through an inventory model, rather than a formula."""
        return not self.is_plain or self.method != "auto"

    @property
    def is_rounded(self) -> bool:
        """Whether a model that needs whole periods has had a lead time rounded up."""
        return self.needs_model and any(time % 1 for time in self.lead_times)

    @cached_property
    def used_lead_times(self) -> tuple[float, ...]:
        return tuple(map(math.ceil, self.lead_times)) if self.is_rounded else self.lead_times

    @cached_property
    def cover(self) -> float:
        """The mean protection interval."""
        return float(np.mean(self.used_lead_times)) + 1

    @cached_property
    def window(self) -> int:
        """That interval in whole periods."""
        return math.ceil(self.cover)

    @cached_property
    def lead_time_variance(self) -> float:
        return float(np.var(self.used_lead_times))


def check_values(given: dict[str, Any]) -> dict[str, Any]:
    """Those of the fields that are given, each checked by itself."""
    values = {name: value for name, value in given.items() if value is not None}
    if isinstance(values.get("lead_time"), str):
        values["lead_time"] = _parse_lead_times(values["lead_time"])
    if "lead_time" in values:
        times = checks.vector("lead_time", values["lead_time"])
        checks.non_negative("lead_time", times.min())
        if times.max() > MAX_LEAD_TIME:
            raise ValueError(f"lead_time must be at most {MAX_LEAD_TIME:,}, got {times.max():g}")
        values["lead_time"] = tuple(times.tolist() if np.ptp(times) else times[:1].tolist())
    for name in values.keys() & TARGETS:
        values[name] = checks.probability(name, values[name])
        if values[name] > MAX_TARGET:
            raise ValueError(f"{name} must be at most 1 - 1e-12, got {values[name]!r}")
    for name in values.keys() & {"capacity", "holding_cost"}:
        values[name] = checks.positive(name, values[name], infinite=name == "capacity")
    if "setup_cost" in values:
        values["setup_cost"] = checks.non_negative("setup_cost", values["setup_cost"])
    if values.keys() >= TARGETS:
        raise ValueError("give one target, --fill-rate or --in-stock, not both")
    return values


def combine(values: dict[str, Any], method: str) -> Settings:
    """Checked values as Settings, or the reason why no model covers them."""
    if "lead_time" not in values:
        raise ValueError("give --lead-time, the periods from ordering to receiving (0 or more)")
    if not values.keys() & TARGETS:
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


def check_common(given: dict[str, Any], method: str, has_items: bool) -> dict[str, Any]:
    """Check what holds for all items, before any file is read."""
    checks.choice("method", method, METHODS)
    values = check_values(given)
    if not has_items:
        combine(values, method)
        if "holding_cost" in values and "setup_cost" not in values:
            raise ValueError("--holding-cost is only used with --setup-cost; give both or neither")
    return values


def _parse_lead_times(text: str) -> list[float]:
    try:
        return [float(part) for part in re.split(r"\s*[,;| ]\s*", text.strip(" []()"))]
    except ValueError:
        raise ValueError(
            f"lead_time must be a number of periods or a list such as 2,3,3,8; got {text!r}"
        ) from None
