"""Scoring plain levels, each against the demand of the interval that it was made for."""

import math

import numpy as np

from safestock._engine import check_interrupt
from safestock.planning._backtest._score import Score, first_origin
from safestock.planning._demand import fit
from safestock.planning._policies import Batch, plain_levels, textbook_level


def score_windows(batch: Batch, plans: int) -> Score:
    sales, targets, score = batch.sales, batch.targets, Score(batch)
    periods = sales.amounts.shape[1]
    origins = range(first_origin(periods), periods - targets.window + 1)
    stride = max(math.ceil(len(origins) / plans), 1)
    while sales.week is not None and math.gcd(stride, len(sales.week)) > 1:
        stride += 1  # so that the plans visit every weekday
    for origin in origins[::stride]:
        check_interrupt()
        past, coming = sales.before(origin), sales.amounts[:, origin : origin + targets.window]
        ours = plain_levels(fit(past, targets.window), targets)
        levels = np.stack([ours, textbook_level(past, targets)])
        needed = coming.sum(axis=1)
        score.add(levels - needed, coming[:, -1], past.can_be_fitted & ~np.isnan(needed))
    return score
