"""What the history says about a plan, from backtests on a sample that keep a command quick."""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd

from safestock._engine import Progress, ProgressReport
from safestock.planning._backtest import MAX_PLANS, Backtest, TooShortError, run_backtest
from safestock.planning._batches import Job
from safestock.planning._forecast import MEMORY
from safestock.planning._settings import Settings
from safestock.planning._wording import percent

_QUICK_CELLS = 400_000  # periods of history fitted, over all items and plans
_REPLAY_COST = 20_000  # of an item that goes through a model, in such cells
_CURVE_TARGETS = (0.8, 0.9, 0.95, 0.98, 0.99, 0.999)


def sampled_backtest(job: Job, cells: int, progress: Progress = False) -> Backtest | None:
    """A backtest of evenly chosen items and periods within this much work; None if too short."""
    history = job.history
    usable = [
        (item, settings)
        for item, settings in enumerate(job.settings)
        if isinstance(settings, Settings) and item not in job.obstacles
    ]
    length = min(history.demand.shape[1], MEMORY)
    work = sum(8 * length if settings.is_plain else _REPLAY_COST for _, settings in usable)
    chosen = usable[:: work // cells + 1]
    items = [item for item, _ in chosen]
    sample = replace(
        history, items=[history.items[i] for i in items], demand=history.demand[items], problems={}
    )
    intervals = len({np.ceil(settings.cover) for _, settings in chosen})
    plans = cells // max(max(len(items), 4 * intervals) * length, 1)
    try:
        part = replace(job, history=sample, settings=[settings for _, settings in chosen])
        return run_backtest(part, progress, min(max(plans, 4), MAX_PLANS))
    except TooShortError:
        return None


def quick_check(job: Job) -> Backtest | None:
    """A small backtest of the demand model alone, by plain order-up-to levels."""
    plain = job.with_settings(
        lambda s: Settings((s.cover - 1,), s.target, s.by_fill_rate, None, None, None, "auto")
    )
    return sampled_backtest(replace(plain, workers=1), _QUICK_CELLS)


def service_curve(job: Job, progress: Progress = False) -> pd.DataFrame:
    """The summaries of backtests at a range of targets; empty if the history is too short."""
    summaries = []
    with ProgressReport(progress) as report:
        for done, target in enumerate(_CURVE_TARGETS, 1):
            aimed = job.with_settings(functools.partial(replace, target=target))
            if result := sampled_backtest(aimed, 4 * _QUICK_CELLS):
                summaries.append(result.summary.reset_index())
            report(done, len(_CURVE_TARGETS))
    return pd.concat(summaries, ignore_index=True) if summaries else pd.DataFrame()


def target_measure(job: Job) -> str:
    """The column of the measure in which most targets are set."""
    by_fill_rate = [s.by_fill_rate for s in job.settings if isinstance(s, Settings)]
    return "fill_rate" if np.mean(by_fill_rate) > 0.5 else "in_stock"


def verdict(job: Job, result: Backtest | None, quick: bool = False) -> list[str]:
    """What the backtest achieved, and whether it can bear the target out."""
    if result is None:
        return ["The history is too short to test the plan, so the target is unproven."]
    measure = target_measure(job)
    name = "a fill rate" if measure == "fill_rate" else "an in-stock share"
    (ours, theirs), promised = result.summary[measure], result.summary["promised"].iloc[0]
    windows = int(result.summary["windows"].iloc[0])
    plain = all(s.is_plain for s in job.settings if isinstance(s, Settings))
    source = "A quick backtest" if quick else "The backtest"
    source += " of the demand model alone" * (quick and not plain)
    sentences = [
        f"{source} ({windows:,} windows) achieved {name} of {percent(ours)} against "
        f"{percent(promised)} promised; the textbook rule achieved {percent(theirs)}."
    ]
    if (1 - ours) > 2 * (1 - promised) and windows * (1 - ours) >= 5:
        sentences.append(
            "That falls short: demand has changed in ways that its past did not show, "
            "such as new items or single large orders."
        )
    # With no shortage in n windows, all that can be said is that the risk is below about 3 / n.
    available = max(np.sum(~np.isnan(job.history.demand)) // 3, windows) if quick else windows
    if available * (1 - promised) < 3:
        sentences.append(
            f"A target of {percent(promised)} is beyond what this history can show: it rests on "
            "the fitted demand law."
        )
    return sentences
