"""The settings of all the items of a history."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from safestock.planning._reading import Source
from safestock.planning._request._items import read_items
from safestock.planning._request._settings import TARGETS, Settings, combine


@dataclass(frozen=True)
class Request:
    """What is asked of each item. Items go by their positions in the history."""

    settings: Mapping[int, Settings]
    refusals: Mapping[int, str]  # why the other items have none
    seed: int  # of any simulation
    notes: tuple[str, ...]  # on the items table

    @property
    def is_plain(self) -> bool:
        return all(settings.is_plain for settings in self.settings.values())

    @property
    def measure(self) -> str:
        """The measure in which most targets are set."""
        by_fill_rate = sum(settings.by_fill_rate for settings in self.settings.values())
        return "fill_rate" if 2 * by_fill_rate > len(self.settings) else "in_stock"

    def changed(self, change: Callable[[Settings], Settings]) -> "Request":
        new = {settings: change(settings) for settings in set(self.settings.values())}
        return replace(self, settings={item: new[old] for item, old in self.settings.items()})

    def select(self, items: list[int]) -> "Request":
        """The request for `History.select` of these items, which all have settings."""
        settings = {new: self.settings[old] for new, old in enumerate(items)}
        return replace(self, settings=settings, refusals={})


def make_request(
    names: list[str], common: dict[str, Any], items: Source | None, method: str, seed: int
) -> Request:
    def attempt(own: dict[str, Any]) -> Settings | str:
        replaced = TARGETS if own.keys() & TARGETS else set()
        try:
            return combine({k: v for k, v in common.items() if k not in replaced} | own, method)
        except ValueError as error:
            return str(error)

    notes: list[str] = []
    overrides = {} if items is None else read_items(items, names, notes)
    default = attempt({})
    found = [attempt(overrides[name]) if name in overrides else default for name in names]
    settings = {item: own for item, own in enumerate(found) if isinstance(own, Settings)}
    refusals = {item: why for item, why in enumerate(found) if isinstance(why, str)}
    if not settings:
        raise ValueError(refusals[0])
    return Request(settings, refusals, seed, tuple(notes))
