"""The shop in plain Python, from its description alone."""

import itertools
import math

import numpy as np
from scipy import stats


def _entry(given, day, default):
    return default if given is None else given[day] if isinstance(given, tuple) else given


def laws_of(system):
    return system.demand if isinstance(system.demand, tuple) else (system.demand,)


def freshest_of(system):
    return {"fifo": 0.0, "lifo": 1.0}.get(system.issuing, system.issuing)


def sell(shelf, fresh, old):
    """The batches that are left, oldest first."""
    left = list(shelf)
    for wanted, ages in (fresh, reversed(range(len(left)))), (old, range(len(left))):
        for age in ages:
            taken = min(left[age], wanted)
            left[age], wanted = left[age] - taken, wanted - taken
    return left


def _carry(system, left):
    """What is carried over, and what expires."""
    return (left[1:], left[0]) if system.shelf_life else ([sum(left)], 0)


def _order(system, day, shelf, due):
    laws, position = laws_of(system), sum(shelf) + sum(due)
    if system.order_table:
        return system.order_quantity(shelf, due, day=day)
    if system.projection:
        (weight, pace), q = system.projection, freshest_of(system)
        for ahead, arrival in enumerate(due):
            demand = pace * laws[(day + ahead) % len(laws)].mean
            shelf, _ = _carry(system, sell([*shelf, arrival], q * demand, (1 - q) * demand))
        position = weight * sum(shelf)
    level = _entry(system.order_up_to, day, None)
    if position >= _entry(system.reorder_point, day, level) - 1e-9:
        return 0
    wanted, cap = level - position, _entry(system.max_order, day, 1e18)
    if system.pack_size == 1 and not laws[0].is_discrete:
        return min(wanted, cap)
    pack = system.pack_size
    return pack * min(math.ceil(min(wanted, cap) / pack - 1e-9), math.floor(cap / pack + 1e-9))


def run(system, demands, generator=None):
    """Rows of (order, lost, outdated, held, cost), from an empty shop."""
    laws, q = laws_of(system), freshest_of(system)
    shelf, due, rows = [0] * ((system.shelf_life or 2) - 1), [0] * system.lead_time, []
    for period, demand in enumerate(demands):
        order = _order(system, period % len(laws), shelf, due)
        arrival, *due = [*due, order]
        random = 0 < q < 1 and laws[0].is_discrete
        fresh = generator.binomial(int(demand), q) if random else q * demand
        lost = max(demand - sum(shelf) - arrival, 0)
        shelf, outdated = _carry(system, sell([*shelf, arrival], fresh, demand - fresh))
        cost = _cost(system, order, lost, outdated, sum(shelf))
        rows.append((order, lost, outdated, sum(shelf), cost))
    return np.array(rows)


def _cost(system, order, lost, outdated, held):
    ordering = system.unit_cost * order + system.setup_cost * (order > 0)
    keeping = system.holding_cost * held + system.outdating_cost * outdated
    return ordering + keeping + system.lost_sale_cost * lost


def least_cost(system, most, top):
    """Value iteration on every state with orders up to `most` and a position up to `top`."""
    laws, q = laws_of(system), freshest_of(system)
    ages, orders = (system.shelf_life or 2) - 1, range(0, most + 1, system.pack_size)
    ranges = [range(len(laws)), *[range(top + 1)] * ages, *[orders] * system.lead_time]
    states = [state for state in itertools.product(*ranges) if sum(state[1:]) <= top]
    number = {state: i for i, state in enumerate(states)}
    splits = [
        [
            (demand, fresh, chance * share)
            for demand, chance in zip(law.values.astype(int), law.probs, strict=True)
            for fresh, share in enumerate(stats.binom.pmf(range(demand + 1), demand, q))
            if share
        ]
        for law in laws
    ]
    moves = np.zeros((len(orders), len(states), len(states)))
    costs = np.full((len(orders), len(states)), np.inf)
    for (a, order), (i, (day, *amounts)) in itertools.product(enumerate(orders), enumerate(states)):
        if sum(amounts) + order <= top and order <= _entry(system.max_order, day, most):
            arrival, *due = [*amounts[ages:], order]
            full, costs[a, i] = [*amounts[:ages], arrival], 0
            for demand, fresh, chance in splits[day]:
                shelf, outdated = _carry(system, sell(full, fresh, demand - fresh))
                lost = max(demand - sum(full), 0)
                costs[a, i] += chance * _cost(system, order, lost, outdated, sum(shelf))
                moves[a, i, number[((day + 1) % len(laws), *shelf, *due)]] += chance
    values, rises = np.zeros(len(states)), np.array([0, 1])
    while np.ptp(rises) > 1e-9:
        rises = (costs + moves @ values).min(axis=0) - values
        values += (rises - rises[0]) / 2
    return rises.mean()
