"""The backtest of a whole history."""

import functools
import math
from dataclasses import replace

import numpy as np
import pandas as pd

from safestock._engine import Progress, Workers
from safestock.planning._arrays import Floats
from safestock.planning._backtest._replay import RENEWALS, replay
from safestock.planning._backtest._result import Backtest
from safestock.planning._backtest._score import RULES, SUMS, first_origin, measures
from safestock.planning._backtest._windows import score_windows
from safestock.planning._policies import Batch, map_batches
from safestock.planning._reading import History
from safestock.planning._request import Request, Settings

MAX_PLANS = 100  # bounds the time on a long history; each is a fit of every item


class TooShortError(ValueError):
    """No plan has a whole protection interval after it."""


def run_backtest(
    history: History, request: Request, workers: Workers, progress: Progress, plans: int = MAX_PLANS
) -> Backtest:
    count, periods = history.demand.shape
    whole = request.changed(_whole_periods)
    sums = np.zeros((len(RULES), len(SUMS), count))
    score = functools.partial(_score_batch, plans=plans)
    for items, part in map_batches(score, history, whole, workers, progress):
        sums[:, :, items] = part
    if not sums[0, 0].any():
        raise TooShortError(
            f"nothing can be scored: the last third of the {periods:,} periods must hold a "
            "recorded lead time and one period more, for an item that can be planned"
        )

    summary = pd.DataFrame(measures(sums.sum(axis=2).T), index=pd.Index(RULES, name="rule"))
    ours, theirs = summary["quantile_loss"]
    summary["relative_loss"] = [ours / theirs if theirs else math.nan, 1.0]
    textbook = {f"textbook_{name}": x for name, x in list(measures(sums[1]).items())[2:]}
    table = pd.DataFrame(history.keys | measures(sums[0]) | textbook)
    start = history.label(first_origin(periods))
    notes = [*history.notes, *request.notes]
    notes.append(f"Each plan used only earlier periods; scoring began at {start}.")
    if not request.is_plain:
        notes.append(
            "Capacities, set-up costs and random lead times were replayed order by order, "
            f"with the policy renewed up to {RENEWALS} times."
        )
    if whole.settings != request.settings:
        notes.append("Fractional lead times were rounded up, as the history has whole periods.")
    if unscored := int(np.sum(sums[0, 0] == 0)):
        notes.append(f"Items with nothing to score: {unscored:,}.")
    return Backtest(summary, table, notes)


def _whole_periods(settings: Settings) -> Settings:
    return replace(settings, lead_times=tuple(map(math.ceil, settings.lead_times)))


def _score_batch(batch: Batch, plans: int) -> Floats:
    return (score_windows(batch, plans) if batch.targets.is_plain else replay(batch)).sums
