"""Backtests on a sample of the items and periods, which keep a command quick.

Work is counted in seconds predicted from the sizes, never by a clock, so that results repeat.
"""

import functools
from dataclasses import dataclass, replace

import pandas as pd

from safestock._engine import ProgressReport, Workers, part_of_a_larger_call
from safestock.planning._backtest._replay import MODEL_RENEWALS
from safestock.planning._backtest._result import Backtest
from safestock.planning._backtest._run import (
    MAX_PLANS,
    TooShortError,
    backtest_seconds,
    run_backtest,
)
from safestock.planning._policies import obstacles, total_seconds
from safestock.planning._reading import History
from safestock.planning._request import Request

# Each budget trades waiting for windows. Every plan that is printed waits for the first; only a
# report waits for the others.
_QUICK_SECONDS = 0.7
_CURVE_SECONDS = 0.4  # for each target
_SAMPLE_SECONDS = 4.0
_USUAL_PLANS = 24  # items are dropped to afford this many; more would see fewer items for longer
_LEAST_PLANS = 4  # whatever they cost, so that a verdict does not hang on one date
_BATCH_SECONDS = 0.003  # charged for a batch's plan, as NumPy's overhead does not shrink with it
_CURVE_TARGETS = (0.8, 0.9, 0.95, 0.98, 0.99, 0.999)  # the usual range; each costs a backtest


@dataclass(frozen=True)
class ServiceCurve:
    points: pd.DataFrame  # the summaries of backtests at a range of targets
    measure: str  # the column that the targets are set in


def sampled_backtest(
    history: History, request: Request, workers: Workers, seconds: float = _SAMPLE_SECONDS
) -> Backtest | None:
    """A backtest of evenly chosen items and periods within this much work; None if too short."""
    history, request, plans = _sample(history, request, seconds)
    try:
        with part_of_a_larger_call():
            return run_backtest(history, request, workers, False, plans)
    except TooShortError:
        return None


def _sample(history: History, request: Request, seconds: float) -> tuple[History, Request, int]:
    """Some of the items, and the number of plans to make for each."""
    left_out = obstacles(history, request)
    usable = [item for item in request.settings if item not in left_out]
    work = total_seconds(history, request, _USUAL_PLANS, MODEL_RENEWALS)
    items = usable[:: int(work / seconds) + 1]
    history, request = history.select(items), request.select(items)
    batches = max(len({settings.window for settings in request.kinds}), 1)
    plans = int(seconds / (total_seconds(history, request) + _BATCH_SECONDS * batches))
    return history, request, min(max(plans, _LEAST_PLANS), MAX_PLANS)


def samples_seconds(history: History, request: Request) -> float:
    """For a `sampled_backtest` and the `service_curve`."""
    sample, point = (
        backtest_seconds(*_sample(history, request, seconds))
        for seconds in (_SAMPLE_SECONDS, _CURVE_SECONDS)
    )
    return sample + point * len(_CURVE_TARGETS)


def quick_backtest(history: History, request: Request) -> Backtest | None:
    """A small backtest that solves no model: it leaves out capacities and set-up costs."""
    plain = request.changed(
        lambda s: replace(s, capacity=None, setup_cost=None, holding_cost=None, method="auto")
    )
    return sampled_backtest(history, plain, 1, _QUICK_SECONDS)


def service_curve(
    history: History, request: Request, workers: Workers, report: ProgressReport
) -> ServiceCurve | None:
    """None if the history is too short."""
    summaries = []
    with report:
        for done, target in enumerate(_CURVE_TARGETS, 1):
            aimed = request.changed(functools.partial(replace, target=target))
            if result := sampled_backtest(history, aimed, workers, _CURVE_SECONDS):
                summaries.append(result.summary.reset_index())
            report(done, len(_CURVE_TARGETS))
    if not summaries:
        return None
    return ServiceCurve(pd.concat(summaries, ignore_index=True), request.measure)
