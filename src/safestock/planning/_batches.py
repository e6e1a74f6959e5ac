"""Cutting the items into batches for the workers. The cut does not depend on their number."""

import contextlib
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from safestock._engine import Progress, ProgressReport, Workers, ordered_map
from safestock.planning._arrays import Floats, Indices, Mask
from safestock.planning._forecast import MEMORY, MIN_PERIODS
from safestock.planning._reading import History
from safestock.planning._settings import Settings

Outcome = TypeVar("Outcome")

_CELLS = 60_000  # of history in a batch, so that its arrays stay in the cache
_MODELLED_ITEMS = 16  # in a batch whose items each go through a model


@dataclass(frozen=True)
class Batch:
    """Items with protection intervals of about the same length, and all that planning needs."""

    items: Indices  # positions in the history
    demand: Floats
    weekdays: Indices | None
    week: Indices | None  # the weekdays on which the business is open
    settings: Sequence[Settings]
    seed: int

    @cached_property
    def cover(self) -> Floats:
        return np.array([settings.cover for settings in self.settings])

    @cached_property
    def target(self) -> Floats:
        return np.array([settings.target for settings in self.settings])

    @cached_property
    def by_fill_rate(self) -> Mask:
        return np.array([settings.by_fill_rate for settings in self.settings])

    @property
    def window(self) -> int:
        return math.ceil(self.settings[0].cover)

    def before(self, period: int) -> "Batch":
        """The batch as it was known before this period."""
        weekdays = None if self.weekdays is None else self.weekdays[:period]
        past = replace(self, demand=self.demand[:, :period], weekdays=weekdays)
        past.__dict__.update(cover=self.cover, target=self.target, by_fill_rate=self.by_fill_rate)
        return past

    def week_from(self, weekday: int | None = None) -> Indices | None:
        """The open weekdays in order, from this one or from the one that follows the history."""
        if self.week is None or self.weekdays is None:
            return None
        first = self.weekdays[-1] + 1 if weekday is None else weekday
        return np.roll(self.week, -int(np.searchsorted(self.week, first)))


@dataclass(frozen=True)
class Job:
    """A history with what is asked of each item."""

    history: History
    settings: list[Settings | str]  # text says why an item has none
    seed: int
    workers: Workers

    @cached_property
    def obstacles(self) -> dict[int, str]:
        """Why some items cannot be planned."""
        recorded = np.count_nonzero(~np.isnan(self.history.demand[:, -MEMORY:]), axis=1)
        found = {
            int(item): f"at least {MIN_PERIODS} recorded periods are needed, not {recorded[item]}"
            for item in np.flatnonzero(recorded < MIN_PERIODS)
        }
        found |= {item: why for item, why in enumerate(self.settings) if isinstance(why, str)}
        return found | self.history.problems

    def with_settings(self, change: Callable[[Settings], Settings]) -> "Job":
        changed = {s: change(s) if isinstance(s, Settings) else s for s in set(self.settings)}
        return replace(self, settings=[changed[settings] for settings in self.settings])

    def run(
        self, function: Callable[[Batch], Outcome], progress: Progress = False
    ) -> Iterator[tuple[Indices, Outcome]]:
        """The outcome of `function` for each batch, with the positions of its items."""
        groups = list(self._groups())
        total, done = sum(map(len, groups)), itertools.accumulate(map(len, groups))
        outcomes = ordered_map(function, map(self._batch, groups), self.workers)
        with ProgressReport(progress) as report, contextlib.closing(outcomes):
            for items, outcome in zip(groups, outcomes, strict=True):
                report(next(done), total)
                yield items, outcome

    def _groups(self) -> Iterator[Indices]:
        groups = defaultdict(list)
        for item, settings in enumerate(self.settings):
            if item not in self.obstacles and isinstance(settings, Settings):
                quick = settings.is_plain and settings.method == "auto"
                groups[math.ceil(settings.cover), settings.is_plain, quick].append(item)
        for (_, _, quick), items in groups.items():
            size = max(_CELLS // self.history.demand.shape[1], 1) if quick else _MODELLED_ITEMS
            for start in range(0, len(items), size):
                yield np.array(items[start : start + size])

    def _batch(self, items: Indices) -> Batch:
        weekdays = self.history.weekdays
        settings = [s for item in items if isinstance(s := self.settings[item], Settings)]
        return Batch(
            items, self.history.demand[items], weekdays, self.history.week, settings, self.seed
        )
