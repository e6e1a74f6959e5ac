"""Scoring plain levels, each against the demand of the interval that it was made for."""

import math

import numpy as np

from safestock._engine import check_interrupt
from safestock.planning._backtest._score import EXTRA_SAFETY, Score, first_origin
from safestock.planning._policies import Batch, Textbook, plain_levels


def score_windows(batch: Batch, plans: int) -> Score:
    sales, targets, score = batch.sales, batch.targets, Score(batch)
    periods, window, week = sales.amounts.shape[1], targets.window, sales.calendar.week
    origins = range(first_origin(periods), periods - window + 1)
    cycle = round(sales.calendar.year) if week is None else len(week)
    for origin in origins[:: _stride(max(math.ceil(len(origins) / plans), 1), cycle or 1)]:
        check_interrupt()
        past, coming = sales.before(origin), sales.amounts[:, origin : origin + window]
        ours = plain_levels(targets.forecast(past), targets).T
        levels = np.vstack([ours, Textbook.of(past, targets).level(EXTRA_SAFETY)])
        needed = np.where(past.can_be_fitted, np.cumsum(coming, axis=1).T, np.nan)
        for period in range(window - int(targets.review.max()), window):
            in_cycle = period >= window - targets.review
            score.record(levels - needed[period], coming[:, period], in_cycle)
        score.close(levels - needed[-1], np.ones(len(coming), bool))
    return score


def _stride(wanted: int, cycle: int) -> int:
    """The nearest in ratio with which the plans visit every weekday, or every time of year."""
    strides = [step for step in range(1, wanted + cycle) if math.gcd(step, cycle) == 1]
    return min(strides, key=lambda step: abs(math.log(step / wanted)))
