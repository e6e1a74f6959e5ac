"""Scoring policies whose orders depend on each other, by running the stock through the history."""

import math
from collections.abc import Iterator

import numpy as np

from safestock._engine import check_interrupt
from safestock.planning._arrays import Floats, Indices
from safestock.planning._backtest._score import EXTRA_SAFETY, ROWS, Score, first_origin
from safestock.planning._demand import Sales
from safestock.planning._policies import Batch, Targets, Textbook, find_policies, plain_levels

MODEL_RENEWALS = 8  # more follow demand more closely, but each solves a model per item


def replay(batch: Batch, plans: int) -> Score:
    """In each scored period: order, receive, then meet demand."""
    sales, targets, score = batch.sales, batch.targets, Score(batch)
    count, periods = sales.amounts.shape
    first = first_origin(periods)
    steps, items = periods - first, np.arange(count)
    longest = np.array([max(settings.used_lead_times) for settings in targets.settings])
    if (longest + targets.review).min() > steps:
        return score
    lead_times = _draw_lead_times(targets, steps)
    arrivals = np.zeros((steps + 1, count, ROWS))  # the last is for all that comes too late
    net, position = np.zeros((2, ROWS, count))
    began = np.full(count, periods)
    for step, (points, levels) in enumerate(_policies_in_force(batch, first, plans)):
        # An item starts fully stocked, and is scored once its first orders can have arrived.
        starting = (began == periods) & ~np.isnan(levels[0])
        net[:, starting] = position[:, starting] = levels[:, starting]
        began[starting] = step
        reviewed = (step >= began) & ((step - began) % targets.review == 0)
        orders = np.where(reviewed, targets.rules.quantity(position, points, levels), 0)
        arrivals[np.minimum(step + lead_times[:, step], steps), items] += orders.T
        recorded = sales.amounts[:, first + step]
        demand = np.nan_to_num(recorded)
        position += orders - demand
        net += arrivals[step].T - demand
        settled = step - began - longest
        score.record(net, recorded, settled >= 0)
        score.close(net, (settled >= 0) & ((settled + 1) % targets.review == 0))
    return score


def _draw_lead_times(targets: Targets, steps: int) -> Indices:
    """Items x steps, from the same random numbers for each item."""
    draws = np.random.default_rng(targets.seed).random(steps)
    times = [np.array(settings.used_lead_times, int) for settings in targets.settings]
    return np.array([own[(draws * len(own)).astype(int)] for own in times])


def _policies_in_force(batch: Batch, first: int, plans: int) -> Iterator[Floats]:
    """For each period from the first, the reorder points and levels, as rules x items."""
    sales, targets = batch.sales, batch.targets
    count, periods = sales.amounts.shape
    renewals = min(plans, MODEL_RENEWALS) if targets.needs_model else plans
    stride = math.ceil((periods - first) / renewals)
    policy = np.full((2, ROWS, count), np.nan)
    for origin in range(first, periods, stride):
        check_interrupt()
        past, slots = sales.before(origin), sales.calendar.slots[origin : origin + stride]
        # A forecast also counts the periods that turned out to be closed.
        ahead = np.searchsorted(past.calendar.coming(slots[-1] - past.calendar.slots[-1]), slots)
        ours, textbook = _our_policies(past, targets, ahead[-1] + 1), Textbook.of(past, targets)
        points = textbook.level(EXTRA_SAFETY)
        # An item that cannot be planned this time keeps its last policy.
        planned = past.can_be_fitted & ~np.isnan(ours[1, :, 0])
        policy[:, 1:, planned] = np.array([points, points + textbook.lot])[..., planned]
        for review in ahead:
            policy[:, 0, planned] = ours[:, planned, review]
            yield policy


def _our_policies(past: Sales, targets: Targets, reviews: int) -> Floats:
    if not targets.needs_model:
        return np.array([plain_levels(targets.forecast(past, reviews), targets, reviews)] * 2)
    found = find_policies(past, targets, reviews)
    points = np.where(targets.has_setup[:, None], found.reorder_point, found.order_up_to)
    return np.array([points, found.order_up_to])
