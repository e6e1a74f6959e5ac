"""Cutting the items into batches for the workers. The cut does not depend on their number."""

import contextlib
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from safestock._engine import Progress, ProgressReport, Workers, ordered_map
from safestock.planning._arrays import Floats, Indices
from safestock.planning._demand import MEMORY, Calendar, Sales, too_short
from safestock.planning._policies._targets import Targets
from safestock.planning._reading import History
from safestock.planning._request import Request, Settings

Outcome = TypeVar("Outcome")

_CELLS = 250_000  # in a batch: its arrays stay near the cache, and its loops outlast Python's part
# In a batch whose items each go through a model. More share the cost of a fit; fewer spread better
# over the workers.
_MODELLED_ITEMS = 16
# Measured: to fit a period, to cover one length of the interval, and to solve a model.
_PERIOD_SECONDS, _LENGTH_SECONDS, _MODEL_SECONDS, _SIMULATION_SECONDS = 2e-7, 1.5e-5, 5e-3, 0.1


@dataclass(frozen=True)
class Batch:
    """All that a worker is sent."""

    sales: Sales
    targets: Targets
    position: Floats  # stock on hand and on order, less backorders; NaN if not known


def obstacles(history: History, request: Request) -> dict[int, str]:
    """Why some items are in no batch."""
    return {**too_short(history), **request.refusals, **history.problems}


def expected_seconds(settings: Settings, periods: int) -> float:
    """For one plan of one item; it may be out by a factor of three."""
    seconds = _PERIOD_SECONDS * min(periods, MEMORY) + _LENGTH_SECONDS * len(settings.lengths.T)
    if settings.needs_model:
        seconds += _SIMULATION_SECONDS if settings.method == "simulation" else _MODEL_SECONDS
    return float(seconds)


def map_batches(
    function: Callable[[Batch], Outcome],
    history: History,
    request: Request,
    workers: Workers,
    progress: Progress,
    plans: int = 1,
    solutions: int = 1,
) -> Iterator[tuple[Indices, Outcome]]:
    """The outcome of `function` for each batch, with the positions of its items.

    It makes so many `plans` for each item, or `solutions` for one that needs a model.
    """

    def batch(items: Indices) -> Batch:
        settings = [request.settings[item] for item in items.tolist()]
        sales = Sales(history.demand[items], calendar)
        return Batch(sales, Targets(settings, request.seed), position[items])

    calendar, position = Calendar.of(history), request.position
    groups = list(_groups(history, request))
    total, done = sum(map(len, groups)), itertools.accumulate(map(len, groups))
    periods, seconds = history.demand.shape[1], 0.0
    for items in groups:
        settings = request.settings[int(items[0])]
        repeats = solutions if settings.needs_model else plans
        seconds += len(items) * repeats * expected_seconds(settings, periods)
    outcomes = ordered_map(function, map(batch, groups), workers)
    with ProgressReport(progress) as report, contextlib.closing(outcomes):
        report.expect(seconds, "this plan" if plans == 1 else "this backtest")
        for items, outcome in zip(groups, outcomes, strict=True):
            report(next(done), total)
            yield items, outcome


def _groups(history: History, request: Request) -> Iterator[Indices]:
    groups, left_out = defaultdict(list), obstacles(history, request)
    for item, settings in request.settings.items():
        if item not in left_out:
            groups[settings.window, settings.is_plain, settings.needs_model].append(item)
    for (window, _, needs_model), items in groups.items():
        size = _MODELLED_ITEMS if needs_model else _CELLS // (history.demand.shape[1] + window) + 1
        if request.settings[items[0]].method == "simulation":
            size = 1  # so that progress shows soon
        for start in range(0, len(items), size):
            yield np.array(items[start : start + size])
