"""What the user asks of each item: lead time, target, capacity and costs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from safestock._engine import cached_property, checks
from safestock.planning._arrays import Floats
from safestock.planning._request._times import MAX_PERIODS, in_periods, interval_lengths

# Reviews. A model's work grows fast with the lead time, while what it adds to the plain level
# shrinks slowly; so a longer lead time gets this one's addition, which errs on the safe side.
MAX_MODELLED_LEAD_TIME = 50
MAX_TARGET = 1 - 1e-12  # a float still holds the risk, 1 - target, to four digits
FIELDS = (
    "lead_time",
    "review_period",
    "fill_rate",
    "in_stock",
    "capacity",
    "setup_cost",
    "holding_cost",
    "lost_sales",
    "shelf_life",
)
STOCK_FIELDS = ("on_hand", "on_order", "backorders", "unit_cost")  # these change no level
ITEM_FIELDS = (*FIELDS, "pack_size", "min_order", *STOCK_FIELDS)
TARGETS = {"fill_rate", "in_stock"}
METHODS = ("auto", "exact", "simulation")
# Under lost sales each of 32 paths runs for a multiple of this many periods: enough for 32
# protection intervals and 16 shelf lives, and with a shelf life for 32 shortages at the target.
_SHELF_PERIODS, _INTERVALS, _LIVES = 512, 32, 16
_MAX_EXPIRING_TARGET = 0.9999  # a higher one would need runs of many millions of periods
# A larger amount is a slip, such as a barcode in the wrong column.
_MAX_AMOUNT, _LEAST_PACK = 1e12, 1e-6
_DECIMALS = 9  # kept of a number of packs before rounding it, as 0.3 / 0.1 is not quite 3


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
    review_period: float = 1
    pack: float = 0  # 0 for any amount
    min_order: float = 0
    lost_sales: bool = False
    shelf_life: float | None = None

    @cached_property
    def is_plain(self) -> bool:
        """Whether each order simply makes up the level, and takes the same time to come."""
        rounded = self.is_reorder or self.least_order or self.lost_sales
        return self.capacity is None and not rounded

    @property
    def is_reorder(self) -> bool:
        return self.setup_cost is not None or len(self.lead_times) > 1

    @cached_property
    def needs_model(self) -> bool:
        """Whether the item may go through an inventory model, rather than a formula."""
        return self.capacity is not None or self.setup_cost is not None or self.method != "auto"

    @cached_property
    def is_rounded(self) -> bool:
        """Whether a policy that needs whole periods has had a time rounded up."""
        needs_whole = self.needs_model or self.is_reorder or self.lost_sales
        return needs_whole and any(time % 1 for time in (*self.lead_times, self.review_period))

    @cached_property
    def used_lead_times(self) -> tuple[float, ...]:
        return tuple(map(math.ceil, self.lead_times)) if self.is_rounded else self.lead_times

    @property
    def used_review(self) -> float:
        return math.ceil(self.review_period) if self.is_rounded else self.review_period

    @property
    def used_life(self) -> int:
        """In whole periods, rounded down to at most MAX_PERIODS; 0 for goods that keep."""
        return min(math.floor(self.shelf_life or 0), MAX_PERIODS)

    @property
    def orders_afresh(self) -> bool:
        return self.used_life == self.used_review

    @cached_property
    def shelf_periods(self) -> int:
        """The length of a simulated path under lost sales, and otherwise 0."""
        if not self.lost_sales:
            return 0
        needed = max(
            _INTERVALS * (max(self.used_lead_times) + self.used_review), _LIVES * self.used_life
        )
        if self.used_life:
            needed = max(needed, min(self.used_review / (1 - self.target), 128 * _SHELF_PERIODS))
        return int(_SHELF_PERIODS * 2 ** max(math.ceil(math.log2(needed / _SHELF_PERIODS)), 0))

    @property
    def reviews_to_deliver(self) -> list[int]:
        """The lead times that a model is given. Orders of many periods feel their whole spread."""
        counts = [math.ceil(time / self.used_review) for time in self.used_lead_times]
        if self.setup_cost is None:
            return [min(count, MAX_MODELLED_LEAD_TIME) for count in counts]
        cut = max(min(counts) - MAX_MODELLED_LEAD_TIME, 0)
        return [count - cut for count in counts]

    @property
    def may_be_simulated(self) -> bool:
        """As asked, or because the lead times are too long for the exact method to be quick."""
        is_long = max(self.reviews_to_deliver) > MAX_MODELLED_LEAD_TIME
        return self.method == "simulation" or (self.method == "auto" and is_long)

    @cached_property
    def in_whole_reviews(self) -> "Settings":
        times = tuple(count * self.used_review for count in self.reviews_to_deliver)
        return replace(self, lead_times=times, review_period=self.used_review)

    @property
    def least_order(self) -> float:
        return _least_order(self.pack, self.min_order)

    @property
    def most_order(self) -> float:
        if self.capacity is None or not self.pack:
            return self.capacity or math.inf
        return self.pack * math.floor(round(self.capacity / self.pack, _DECIMALS))

    @cached_property
    def lengths(self) -> Floats:
        """Two rows: the lengths that the protection interval may have, and their chances."""
        return interval_lengths(self.used_lead_times, self.used_review, 1 - self.target)

    @cached_property
    def cover(self) -> float:
        """The mean protection interval."""
        mean = math.fsum(self.used_lead_times) / len(self.lead_times) + self.used_review
        return round(mean) if math.isclose(mean, round(mean), rel_tol=1e-12) else mean

    @cached_property
    def window(self) -> int:
        """That interval in whole periods."""
        return math.ceil(self.cover)

    @cached_property
    def lead_time_variance(self) -> float:
        return float(np.var(self.used_lead_times)) if len(self.lead_times) > 1 else 0.0


def check_values(given: dict[str, Any], units: Mapping[str, float] | None) -> dict[str, Any]:
    """Those of the fields that are given, each checked by itself. `units` are for `in_periods`."""
    values = {name: value for name, value in given.items() if value is not None}
    if "lead_time" in values:
        times = in_periods("lead_time", values["lead_time"], units)
        values["lead_time"] = times if len(set(times)) > 1 else times[:1]
    if "review_period" in values:
        review, *others = in_periods("review_period", values["review_period"], units)
        if others:
            raise ValueError(f"review_period must be one time, got {given['review_period']!r}")
        values["review_period"] = checks.positive("review_period", review)
    if "shelf_life" in values:
        values["shelf_life"] = _shelf_life(values["shelf_life"], units)
    if values.get("lost_sales", False) not in (False, True):
        raise ValueError(f"lost_sales must be yes or no, got {values['lost_sales']!r}")
    for name in values.keys() & TARGETS:
        values[name] = checks.probability(name, values[name])
        if values[name] > MAX_TARGET:
            raise ValueError(f"{name} must be at most 1 - 1e-12, got {values[name]!r}")
    for name in values.keys() & {"capacity", "holding_cost", "pack_size"}:
        values[name] = checks.positive(name, values[name], infinite=name == "capacity")
    if checks.real("on_hand", values.get("on_hand", 0)) < 0:
        raise ValueError(
            f"on_hand must not be negative, got {values['on_hand']:g}; give 0, and what customers "
            "are owed in a column called backorders"
        )
    for name in values.keys() & {"setup_cost", "min_order", *STOCK_FIELDS}:
        values[name] = checks.non_negative(name, values[name])
    _check_sizes(values)
    _check_order_sizes(values)
    if values.keys() >= TARGETS:
        raise ValueError("give one target, --fill-rate or --in-stock, not both")
    return values


def _check_sizes(values: dict[str, Any]) -> None:
    for name in sorted(values.keys() & {"pack_size", "min_order", *STOCK_FIELDS}):
        if values[name] > _MAX_AMOUNT:
            raise ValueError(f"{name} must be at most {_MAX_AMOUNT:g}, got {values[name]:g}")
    if values.get("pack_size", 1) < _LEAST_PACK:
        raise ValueError(f"pack_size must be at least {_LEAST_PACK:g}, got {values['pack_size']:g}")


def _shelf_life(given: object, units: Mapping[str, float] | None) -> float:
    if isinstance(given, float | str) and given in (math.inf, "inf"):
        return math.inf
    life, *others = in_periods("shelf_life", given, units, most=math.inf)
    has_unit = isinstance(given, str) and given.strip()[-1].isalpha()
    # Closed weekdays make a day less than a period, but goods last the day on which they arrive.
    if has_unit and units and round(units["week"]) > 1 and life > 0.999 * units["day"]:
        life = max(life, 1)
    if others or (life < 1 and not (has_unit and units is None)):
        finer = "; plan on a history with shorter periods" * (has_unit and life > 0 and not others)
        raise ValueError(f"shelf_life must be one time of at least 1 period, got {given!r}{finer}")
    return life


def overridden(common: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """A target of either kind replaces both."""
    replaced = TARGETS if own.keys() & TARGETS else set()
    return {name: value for name, value in common.items() if name not in replaced} | own


def combine(values: dict[str, Any], method: str, *, has_units: bool = True) -> Settings:
    """Checked values as Settings, or the reason why no model covers them. Times are stand-ins
    until the history `has_units` for them."""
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
    _check_order_sizes(values)
    life = None if values.get("shelf_life") == math.inf else values.get("shelf_life")
    settings = Settings(
        values["lead_time"],
        values.get("fill_rate") or values["in_stock"],
        "fill_rate" in values,
        capacity,
        values.get("setup_cost"),
        values.get("holding_cost"),
        method,
        values.get("review_period", 1),
        values.get("pack_size", 0),
        values.get("min_order", 0),
        bool(values.get("lost_sales")) or life is not None,
        life,
    )
    if life is not None and has_units:
        _check_life(settings)
    return settings


def _check_life(settings: Settings) -> None:
    life, review = settings.used_life, settings.used_review
    if life < review or (life == review and len(settings.lead_times) > 1):
        raise ValueError(
            f"with a shelf life of {life} and a review period of {review:g}, in whole periods, the "
            "shelf would stand empty between deliveries; order more often"
        )
    if settings.target > _MAX_EXPIRING_TARGET:
        raise ValueError(f"with a shelf life the target must be at most {_MAX_EXPIRING_TARGET}")


def _check_order_sizes(values: dict[str, Any]) -> None:
    least = _least_order(values.get("pack_size", 0), values.get("min_order", 0))
    if least > values.get("capacity", math.inf) * (1 + 10.0**-_DECIMALS):
        raise ValueError(
            f"the least order by pack_size and min_order, {least:g}, is more than the capacity "
            f"of {values['capacity']:g}"
        )


def _least_order(pack: float, minimum: float) -> float:
    return pack * max(math.ceil(round(minimum / pack, _DECIMALS)), 1) if pack else minimum


def check_common(given: dict[str, Any], method: str, has_items: bool) -> None:
    """Check what holds for all items, before any file is read."""
    checks.choice("method", method, METHODS)
    values = check_values(given, None)
    if not has_items:
        combine(values, method, has_units=False)
        if "holding_cost" in values and "setup_cost" not in values:
            raise ValueError("--holding-cost is only used with --setup-cost; give both or neither")
