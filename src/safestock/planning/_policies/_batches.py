"""Cutting the items into batches for the workers. The cut does not depend on their number."""

import contextlib
import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from safestock._engine import ProgressReport, Workers, ordered_map
from safestock.planning._arrays import Floats, Indices
from safestock.planning._demand import MEMORY, Calendar, Sales, too_short
from safestock.planning._policies._targets import Targets
from safestock.planning._reading import History
from safestock.planning._request import Request, Settings

Outcome = TypeVar("Outcome")

_CELLS = 250_000  # in a batch: its arrays stay near the cache, and its loops outlast Python's part
# In a batch whose items each go through a model. More share the cost of a fit; fewer spread better
# over the workers, and show progress sooner.
_MODELLED_SECONDS = 0.08
_LOST_SECONDS = 0.25  # likewise under lost sales, where items share each step of the search
# Measured: to fit a period, to cover one length of the interval, and to solve a model,
_PERIOD_SECONDS, _LENGTH_SECONDS, _MODEL_SECONDS, _SIMULATION_SECONDS = 2e-7, 1.5e-5, 5e-3, 0.1
_SHELF_SECONDS = 4e-7  # for each period of the runs that find a level under lost sales
_REVIEW_SECONDS = 0.01  # and what each review of the longest observed lead time adds to that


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
    seconds += _SHELF_SECONDS * settings.shelf_periods
    if settings.needs_model:
        seconds += _SIMULATION_SECONDS if settings.method == "simulation" else _MODEL_SECONDS
        if len(settings.lead_times) > 1:
            seconds += _REVIEW_SECONDS * max(settings.reviews_to_deliver)
    return float(seconds)


def total_seconds(history: History, request: Request, plans: int = 1, solutions: int = 1) -> float:
    """For so many `plans` of each item, or `solutions` for one that needs a model."""
    periods = history.demand.shape[1]
    return sum(
        count * (solutions if settings.needs_model else plans) * expected_seconds(settings, periods)
        for settings, count in request.kinds.items()
    )


def map_batches(
    function: Callable[[Batch], Outcome],
    history: History,
    request: Request,
    workers: Workers,
    report: ProgressReport,
) -> Iterator[tuple[Indices, Outcome]]:
    """The outcome of `function` for each batch, with the positions of its items."""

    def batch(items: Indices) -> Batch:
        settings = [request.settings[item] for item in items.tolist()]
        sales = Sales(history.demand[items], calendar)
        return Batch(sales, Targets(settings, request.seed), position[items])

    calendar, position = Calendar.of(history), request.position
    groups = list(_groups(history, request))
    total, done = sum(map(len, groups)), itertools.accumulate(map(len, groups))
    outcomes = ordered_map(function, map(batch, groups), workers)
    with report, contextlib.closing(outcomes):
        for items, outcome in zip(groups, outcomes, strict=True):
            report(next(done), total)
            yield items, outcome


def _groups(history: History, request: Request) -> Iterator[Indices]:
    groups, left_out = defaultdict(list), obstacles(history, request)
    periods = history.demand.shape[1]
    for item, settings in request.settings.items():
        if item not in left_out:
            kind = settings.is_plain, settings.needs_model, settings.shelf_periods
            groups[settings.window, *kind].append(item)
    for (window, _, needs_model, shelf_periods), items in groups.items():
        size = _CELLS // (periods + window) + 1
        if needs_model or shelf_periods:
            slowest = max(expected_seconds(request.settings[item], periods) for item in items)
            size = min(
                math.ceil((_MODELLED_SECONDS if needs_model else _LOST_SECONDS) / slowest), size
            )
        for start in range(0, len(items), size):
            yield np.array(items[start : start + size])
