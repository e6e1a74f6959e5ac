"""Scoring policies whose orders depend on each other, by running the stock through the history."""

import math
from collections.abc import Iterator

import numpy as np

from safestock._engine import check_interrupt
from safestock.planning._arrays import Floats, Indices, Mask
from safestock.planning._backtest._score import EXTRA_SAFETY, ROWS, Score, first_origin
from safestock.planning._demand import MIN_PERIODS, Sales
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
    shelves = _Shelves(batch, arrivals, longest) if targets.lost_sales else None
    for step, (points, levels, caps) in enumerate(_policies_in_force(batch, first, plans)):
        # An item starts fully stocked, and is scored once its first orders can have arrived.
        starting = (began == periods) & ~np.isnan(levels[0])
        net[:, starting] = position[:, starting] = levels[:, starting]
        began[starting] = step
        if shelves and starting.any():
            shelves.open(step, starting, net, position, caps[0])
        reviewed = (step >= began) & ((step - began) % targets.review == 0)
        orders = np.minimum(targets.rules.quantity(position, points, levels), caps)
        orders = np.where(reviewed, orders, 0)
        arrivals[np.minimum(step + lead_times[:, step], steps), items] += orders.T
        recorded = sales.amounts[:, first + step]
        demand = np.nan_to_num(recorded)
        position += orders - demand
        net += arrivals[step].T - demand
        settled = step - began - longest
        shown, waste = shelves.clear(step, net, position) if shelves else (net, None)
        score.record(shown, recorded, settled >= 0, waste)
        score.close(shown, (settled >= 0) & ((settled + 1) % targets.review == 0))
    return score


class _Shelves:
    """What changes where sales are lost and the oldest goods are sold first, or expire."""

    def __init__(self, batch: Batch, arrivals: Floats, lead_times: Indices) -> None:
        self.sales, self.arrivals, self.lead_times = batch.sales, arrivals, lead_times.astype(int)
        self.life, self.items = batch.targets.life.astype(int), np.arange(len(lead_times))
        self.young = np.zeros((ROWS, len(lead_times)))  # the arrivals that have not yet expired

    def open(self, step: int, starting: Mask, net: Floats, position: Floats, caps: Floats) -> None:
        """A whole level that came at once would expire at once, so part of it is under way."""
        past = self.sales.amounts[:, : first_origin(self.sales.amounts.shape[1]) + step]
        for item in np.flatnonzero(starting & (self.life > 0)).tolist():
            lead, levels = self.lead_times[item], position[:, item]
            recent = past[item][~np.isnan(past[item])][-MIN_PERIODS:]
            each = np.minimum(recent.mean(), levels / (lead + 1))
            each = np.floor(each) if np.all(recent % 1 == 0) else each
            stock = np.minimum(levels - lead * each, caps[item])
            self.arrivals[step : step + lead, item] += each
            self.arrivals[step, item] += stock
            net[:, item], position[:, item] = 0, stock + lead * each

    def clear(self, step: int, net: Floats, position: Floats) -> tuple[Floats, Floats]:
        """Drop the backlog and the expired. Return the stock less the loss, and the waste."""
        lost, oldest = np.maximum(-net, 0), step + 1 - self.life
        leaving = self.arrivals[np.maximum(oldest, 0), self.items].T * (oldest >= 0)
        self.young += self.arrivals[step].T - leaving
        waste = np.maximum(net - np.maximum(self.young, 0), 0) * (self.life > 0)
        net += lost - waste
        position += lost - waste
        return net - lost, waste


def _draw_lead_times(targets: Targets, steps: int) -> Indices:
    """Items x steps, from the same random numbers for each item."""
    draws = np.random.default_rng(targets.seed).random(steps)
    times = [np.array(settings.used_lead_times, int) for settings in targets.settings]
    return np.array([own[(draws * len(own)).astype(int)] for own in times])


def _policies_in_force(batch: Batch, first: int, plans: int) -> Iterator[Floats]:
    """For each period from the first, the reorder points, levels and caps, as rules x items."""
    sales, targets = batch.sales, batch.targets
    count, periods = sales.amounts.shape
    renewals = min(plans, MODEL_RENEWALS) if targets.needs_model else plans
    stride = math.ceil((periods - first) / renewals)
    policy = np.full((3, ROWS, count), np.nan)
    policy[2] = np.inf
    for origin in range(first, periods, stride):
        check_interrupt()
        past, slots = sales.before(origin), sales.calendar.slots[origin : origin + stride]
        # A forecast also counts the periods that turned out to be closed.
        ahead = np.searchsorted(past.calendar.coming(slots[-1] - past.calendar.slots[-1]), slots)
        ours, textbook = _our_policies(past, targets, ahead[-1] + 1), Textbook.of(past, targets)
        points = textbook.level(EXTRA_SAFETY)
        # An item that cannot be planned this time keeps its last policy.
        planned = past.can_be_fitted & ~np.isnan(ours[1, :, 0])
        policy[:2, 1:, planned] = np.array([points, points + textbook.lot])[..., planned]
        for review in ahead:
            policy[:, 0, planned] = ours[:, planned, review]
            yield policy


def _our_policies(past: Sales, targets: Targets, reviews: int) -> Floats:
    if not (targets.needs_model or targets.lost_sales):
        levels = plain_levels(targets.forecast(past, reviews), targets, reviews)
        return np.array([levels, levels, np.full(levels.shape, np.inf)])
    found = find_policies(past, targets, reviews)
    points = np.where(targets.has_setup[:, None], found.reorder_point, found.order_up_to)
    return np.array([points, found.order_up_to, found.max_order])
