"""The backtest of a whole history."""

import functools
import math
from dataclasses import replace

import numpy as np
import pandas as pd

from safestock._engine import Progress, ProgressReport, Workers
from safestock.planning._arrays import Floats, Mask
from safestock.planning._backtest._changes import demand_rose
from safestock.planning._backtest._replay import MODEL_RENEWALS, replay
from safestock.planning._backtest._result import Backtest
from safestock.planning._backtest._score import (
    ROWS,
    RULES,
    SUMS,
    first_origin,
    measures,
    stock_at_equal_service,
)
from safestock.planning._backtest._windows import score_windows
from safestock.planning._policies import Batch, map_batches, total_seconds
from safestock.planning._reading import History
from safestock.planning._request import Request, Settings

MAX_PLANS = 100  # bounds the time on a long history; each is a fit of every item
_OUTCOMES = ("in_stock", "fill_rate", "mean_stock", "mean_waste", "quantile_loss")  # of each rule


class TooShortError(ValueError):
    """No plan has a whole protection interval after it."""


def backtest_seconds(history: History, request: Request, plans: int = MAX_PLANS) -> float:
    made = _plans_made(history, plans)
    return total_seconds(history, request, made, min(made, MODEL_RENEWALS))


def _plans_made(history: History, plans: int) -> int:
    periods: int = history.demand.shape[1]
    return min(plans, periods - first_origin(periods))


def run_backtest(
    history: History, request: Request, workers: Workers, progress: Progress, plans: int = MAX_PLANS
) -> Backtest:
    count, periods = history.demand.shape
    whole = request.changed(_whole_periods)
    sums, totals = np.zeros((len(RULES), len(SUMS), count)), np.zeros((ROWS, len(SUMS)))
    rose = np.zeros(count, bool)
    score = functools.partial(_score_batch, plans=plans)
    report = ProgressReport(progress)
    report.expect(backtest_seconds(history, request, plans), "this backtest")
    for items, part in map_batches(score, history, whole, workers, report):
        sums[:, :, items], batch_totals, rose[items] = part
        totals += batch_totals
    if not sums[0, 0].any():
        raise TooShortError(
            f"nothing can be scored: the last third of the {periods:,} periods must hold a "
            "recorded lead time and review period, for an item that can be planned"
        )

    summary = pd.DataFrame(
        measures(sums.sum(axis=2).T, request.expires), index=pd.Index(RULES, name="rule")
    )
    ours, theirs = summary["quantile_loss"]
    summary["relative_loss"] = [ours / theirs if theirs else math.nan, 1.0]
    equal = stock_at_equal_service(totals, request.measure)
    summary["stock_at_equal_service"] = [summary["mean_stock"].iloc[0], equal]
    own, other = (measures(rule, request.expires) for rule in sums)
    textbook = {f"textbook_{name}": other[name] for name in _OUTCOMES if name in other}
    table = pd.DataFrame(history.keys | own | textbook | {"demand_rose": rose})
    start = history.label(first_origin(periods))
    notes = [*history.notes, *request.notes]
    notes.append(f"Each plan used only earlier periods; scoring began at {start}.")
    if not request.is_plain:
        made = _plans_made(history, plans)
        renewals = min(made, MODEL_RENEWALS) if request.has_constraints else made
        what = "Deliveries and sales"
        if request.loses_sales:
            what = "Lost sales" + " and expiry" * request.expires
        notes.append(
            f"{what} were replayed order by order, with the policy renewed up to {renewals} times."
        )
    if whole.settings != request.settings:
        notes.append("Fractional times were rounded up, as the history has whole periods.")
    if unscored := int(np.sum(sums[0, 0] == 0)):
        notes.append(f"Items with nothing to score: {unscored:,}.")
    return Backtest(summary, table, notes)


def _whole_periods(settings: Settings) -> Settings:
    times = tuple(map(math.ceil, settings.lead_times))
    return replace(settings, lead_times=times, review_period=math.ceil(settings.review_period))


def _score_batch(batch: Batch, plans: int) -> tuple[Floats, Floats, Mask]:
    """Each item's sums for the two rules, the batch's for all rows, and whose demand rose."""
    sums = (score_windows if batch.targets.is_plain else replay)(batch, plans).sums
    return sums[: len(RULES)], sums.sum(axis=2), demand_rose(batch.sales.amounts)
