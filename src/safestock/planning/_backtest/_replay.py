"""Scoring policies whose orders depend on each other, by running the stock through the history."""

import math

import numpy as np

from safestock.planning._arrays import Floats
from safestock.planning._backtest._score import RULES, Score, first_origin
from safestock.planning._demand import Sales, fit
from safestock.planning._policies import Batch, Targets, find_policies, textbook_level, textbook_lot

RENEWALS = 8  # of the policy; more follow demand more closely, but each solves a model per item


def replay(batch: Batch) -> Score:
    """In each scored period: order, receive, then meet demand."""
    sales, targets, score = batch.sales, batch.targets, Score(batch)
    count, periods = sales.amounts.shape
    first = first_origin(periods)
    lead_times = np.array(
        [
            np.random.default_rng(targets.seed).choice(s.used_lead_times, periods - first)
            for s in targets.settings
        ],
        int,
    )
    arrivals = np.zeros((len(RULES), count, periods - first + lead_times.max()))
    points, levels = np.full((2, len(RULES), count, 7), np.nan)
    net, position = np.zeros((2, len(RULES), count))
    scored_from = np.full(count, np.inf)
    items = np.arange(count)
    for step, period in enumerate(range(first, periods)):
        day = 0 if sales.weekdays is None else sales.weekdays[period]
        if step % math.ceil((periods - first) / RENEWALS) == 0:
            new_points, new_levels = _both_policies(sales.before(period), targets)
            planned = ~np.isnan(new_levels[0, :, day])
            points[:, planned], levels[:, planned] = new_points[:, planned], new_levels[:, planned]
            # An item starts fully stocked, and is scored once its first orders can have arrived.
            starting = planned & np.isinf(scored_from)
            net[:, starting] = position[:, starting] = levels[:, starting, day]
            scored_from[starting] = step + targets.window - 1
        due = position < points[:, :, day]
        orders = np.where(due, np.minimum(levels[:, :, day] - position, targets.capacity), 0)
        arrivals[:, items, step + lead_times[:, step]] += orders
        demand = np.nan_to_num(sales.amounts[:, period])
        position += orders - demand
        net += arrivals[:, :, step] - demand
        score.add(net, demand, (step >= scored_from) & ~np.isnan(sales.amounts[:, period]))
    return score


def _both_policies(past: Sales, targets: Targets) -> tuple[Floats, Floats]:
    """Reorder points and levels as rules x items x weekdays; the textbook adds an economic lot."""
    policies = find_policies(fit(past, targets.window), targets)
    ours = policies.weekday_levels
    ours = np.where(np.isnan(ours), policies.order_up_to[:, None], ours)
    ours[~past.can_be_fitted] = np.nan
    our_points = np.where(
        np.isnan(policies.reorder_point)[:, None], ours, policies.reorder_point[:, None]
    )
    their_points, lot = textbook_level(past, targets), textbook_lot(past, targets)
    theirs = their_points + np.where(policies.forecast.whole, np.rint(lot), lot)
    week = np.ones(7)
    return (
        np.stack([our_points, np.outer(their_points, week)]),
        np.stack([ours, np.outer(theirs, week)]),
    )
