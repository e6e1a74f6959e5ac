"""The settings of all the items of a history."""

import functools
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from safestock._engine import cached_property
from safestock.planning._arrays import Floats
from safestock.planning._reading import History, Source
from safestock.planning._request._items import read_items
from safestock.planning._request._settings import (
    STOCK_FIELDS,
    Settings,
    check_values,
    combine,
    overridden,
)


@dataclass(frozen=True)
class Request:
    """What is asked of each item. Items go by their positions in the history."""

    settings: Mapping[int, Settings]
    refusals: Mapping[int, str]  # why the other items have none
    stock: Mapping[str, Floats]  # each of STOCK_FIELDS; NaN where it is not given
    seed: int  # of any simulation
    notes: tuple[str, ...]  # on the items table

    @cached_property
    def kinds(self) -> Counter[Settings]:
        """How many items have each. Settings are slow to hash, and most are shared."""
        distinct = {id(settings): settings for settings in self.settings.values()}
        kinds: Counter[Settings] = Counter()
        for key, count in Counter(map(id, self.settings.values())).items():
            kinds[distinct[key]] += count
        return kinds

    @property
    def is_plain(self) -> bool:
        return all(settings.is_plain for settings in self.kinds)

    @property
    def loses_sales(self) -> bool:
        return any(settings.lost_sales for settings in self.kinds)

    @property
    def expires(self) -> bool:
        return any(settings.shelf_life for settings in self.kinds)

    @property
    def has_constraints(self) -> bool:
        return any(s.capacity is not None or s.setup_cost is not None for s in self.kinds)

    @property
    def position(self) -> Floats:
        """Stock on hand and on order, less backorders; NaN where that on hand is not given."""
        on_order, backorders = (np.nan_to_num(self.stock[n]) for n in ("on_order", "backorders"))
        return self.stock["on_hand"] + on_order - backorders

    def gives(self, field: str) -> bool:
        return not np.isnan(self.stock[field]).all()

    @property
    def measure(self) -> str:
        """The measure in which most targets are set."""
        by_fill_rate = sum(settings.by_fill_rate for settings in self.settings.values())
        return "fill_rate" if 2 * by_fill_rate > len(self.settings) else "in_stock"

    def changed(self, change: Callable[[Settings], Settings]) -> "Request":
        new = {settings: change(settings) for settings in self.kinds}
        return replace(self, settings={item: new[old] for item, old in self.settings.items()})

    def select(self, items: list[int]) -> "Request":
        """The request for `History.select` of these items, which all have settings."""
        settings = {new: self.settings[old] for new, old in enumerate(items)}
        stock = {name: values[items] for name, values in self.stock.items()}
        return replace(self, settings=settings, refusals={}, stock=stock)


def make_request(
    history: History,
    given: dict[str, Any],
    items: Source | None,
    units: Mapping[str, float],
    method: str,
    seed: int,
) -> Request:
    """`given` holds for all items; `units` are the periods in a day, a week and a month."""
    common = check_values(given, units)

    @functools.cache
    def attempt(*values: tuple[str, Any]) -> Settings | str:
        try:
            return combine(overridden(common, dict(values)), method)
        except ValueError as error:
            return str(error)

    notes: list[str] = []
    rows = {} if items is None else read_items(items, history, units, notes)
    count = len(history.items)
    found, stock = [attempt()] * count, {n: np.full(count, np.nan) for n in STOCK_FIELDS}
    for item, own in rows.items():
        found[item] = attempt(*(pair for pair in own.items() if pair[0] not in stock))
        for name in own.keys() & stock.keys():
            stock[name][item] = own[name]
    settings = {item: own for item, own in enumerate(found) if isinstance(own, Settings)}
    refusals = {item: why for item, why in enumerate(found) if isinstance(why, str)}
    if not settings:
        raise ValueError(refusals[0])
    columns = [name for name, values in stock.items() if not np.isnan(values).all()]
    if columns and "on_hand" not in columns:
        notes.append(f"Without on_hand in --items there are no orders, nor use for {columns[0]}.")
    return Request(settings, refusals, stock, seed, tuple(notes))
