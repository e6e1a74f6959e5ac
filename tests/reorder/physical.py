"""A store with orders in transit, written plainly and sharing no code with the library."""

import numpy as np


def run_store(demands, s, S, *, service=None, servers=1, transport=None, stock=None):
    """Return arrays by period: stock before demand, stock after it, and the quantity ordered.

    `service` and `transport` are iterators of times. Without `service` there is no queue.
    """
    stock = S if stock is None else stock
    in_transit, free_at, rows = [], [0] * servers, []
    for period, demand in enumerate(demands):
        stock += sum(quantity for due, quantity in in_transit if due == period)
        in_transit = [(due, quantity) for due, quantity in in_transit if due > period]
        before, stock = stock, stock - demand
        position = stock + sum(quantity for _, quantity in in_transit)
        ordered = S - position if position < s - 1e-9 else 0
        if ordered:
            due = period + 1
            if service is not None:
                server = free_at.index(min(free_at))
                due = free_at[server] = max(due, free_at[server]) + next(service)
            in_transit.append((due + (next(transport) if transport is not None else 0), ordered))
        rows.append((before, stock, ordered))
    return np.array(rows).T


def measures(path, holding=lambda x: x, shortage=lambda x: 9 * x, setup=0, unit=0, once=0):
    """Return each measure period by period; the mean of "unmet" over mean demand is 1 - fill."""
    before, after, ordered = path
    on_hand, backlog = np.maximum(after, 0), np.maximum(-after, 0)
    unmet = backlog - np.maximum(-before, 0)
    cost = holding(on_hand) + shortage(backlog) + setup * (ordered > 0) + unit * ordered
    return {
        "cost": cost + once * unmet,
        "unmet": unmet,
        "stockout_probability": after < -1e-9,
        "on_hand": on_hand,
        "backlog": backlog,
        "order_rate": ordered > 0,
    }


def batch_mean(series, batches=40):
    """Return a long path's mean, without its first batch, and the standard error."""
    means = np.reshape(series, (batches, -1)).mean(axis=1)[1:]
    return means.mean(), means.std(ddof=1) / np.sqrt(len(means))


def chain_measures(probs, s, S, lead=0, holding=1, shortage=9, setup=0, once=0):
    """Return cost, fill rate and in-stock probability of whole-number demand, from the chain."""
    positions = np.arange(s, S + 1)
    moves = np.zeros((len(positions), len(positions)))
    for i in range(len(positions)):
        for demand, chance in enumerate(probs):
            moves[i, i - demand if demand <= i else -1] += chance
    equations = np.vstack([moves.T - np.eye(len(positions)), np.ones(len(positions))])
    law = np.linalg.lstsq(equations, np.eye(len(positions) + 1)[-1], rcond=None)[0]
    during = np.ones(1)
    for _ in range(lead):
        during = np.convolve(during, probs)
    through = np.convolve(during, probs)
    before = positions[:, None] - np.arange(len(during))
    after = positions[:, None] - np.arange(len(through))
    backlog = law @ np.maximum(-after, 0) @ through
    unmet = backlog - law @ np.maximum(-before, 0) @ during
    orders = law @ [np.sum(probs[i + 1 :]) for i in range(len(positions))]
    cost = holding * (law @ np.maximum(after, 0) @ through) + shortage * backlog + setup * orders
    return {
        "cost": cost + once * unmet,
        "fill_rate": 1 - unmet / (probs @ np.arange(len(probs))),
        "in_stock_probability": law @ (after >= 0) @ through,
    }
