"""A plain simulation of units on shelves and in transit, which knows nothing of shortfalls."""

from collections import deque

import numpy as np


def simulate(demand, stages, shortage_cost=0.0, paths=400, periods=700, warm_up=150):
    """Each measure's mean and standard error over independent paths.

    `demand` is a scipy.stats law. `stages` maps names to dicts of feeds, capacity (a number or a
    scipy.stats law), base_stock, lead_time and holding_cost; the first stage serves demand.
    """
    rng = np.random.default_rng(0)
    first = next(iter(stages))
    level = {name: stage["base_stock"] for name, stage in stages.items()}
    feeds = {name: stage.get("feeds") for name, stage in stages.items()}
    stock = {name: np.full(paths, level[name] - level.get(feeds[name], 0.0)) for name in stages}
    transit = {
        name: deque(np.zeros((stage.get("lead_time", 0), paths))) for name, stage in stages.items()
    }
    demands = np.maximum(demand.rvs((periods, paths), random_state=rng), 0)
    capacity = {name: stage.get("capacity", np.inf) for name, stage in stages.items()}
    capacity = {
        name: c.rvs(size=(periods, paths), random_state=rng)
        if hasattr(c, "rvs")
        else np.full(periods, c)
        for name, c in capacity.items()
    }

    def echelon(name):
        fed = feeds[name]
        return stock[name] + (0 if fed is None else echelon(fed) + sum(transit[fed]))

    totals = {}
    for period in range(periods):
        unfilled = np.maximum(demands[period] - np.maximum(stock[first], 0), 0)
        stock[first] = stock[first] - demands[period]
        in_stock = stock[first] > -1e-9
        made = {}
        for name in stages:
            limits = [level[name] - echelon(name) - sum(transit[name]), capacity[name][period]]
            limits += [stock[supplier] for supplier in stages if feeds[supplier] == name]
            made[name] = np.min(np.broadcast_arrays(*limits), axis=0)
        for name in stages:
            transit[name].append(made[name])
            stock[name] = stock[name] + transit[name].popleft() - made.get(feeds[name], 0)
        if period < warm_up:
            continue
        backlog = np.maximum(-stock[first], 0)
        seen = {
            "stockout_probability": backlog > 1e-9,
            "in_stock_probability": in_stock,
            "backlog": backlog,
            "unfilled_fraction": unfilled / demand.mean(),
            "mean_shortfall": np.array([level[name] - echelon(name) for name in stages]),
            "mean_stock": np.array([np.maximum(stock[name], 0) for name in stages]),
            "cost": shortage_cost * backlog
            + sum(
                s.get("holding_cost", 0) * (echelon(name) + backlog) for name, s in stages.items()
            ),
        }
        for measure, values in seen.items():
            totals[measure] = totals.get(measure, 0) + values / (periods - warm_up)
    return {
        measure: (values.mean(axis=-1), values.std(axis=-1, ddof=1) / np.sqrt(paths))
        for measure, values in totals.items()
    }
