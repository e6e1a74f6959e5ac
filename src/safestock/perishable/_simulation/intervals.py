"""Estimates of every measure from the lanes' totals.

Lanes are independent, so their spread gives the standard error however slowly each one mixes.
Shortages and expiries come in bursts, and a short run may see few or none. Their intervals are
therefore those of a gamma law, the upper end allowing for one more burst (Fay and Feuer 1997).
The same goes for what a nearly full shelf lacks of being full.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from safestock._common import Estimates
from safestock._engine import (
    NORMAL_QUANTILE,
    Estimate,
    FloatArray,
    Moments,
    check_interrupt,
    t_quantile,
)
from safestock.perishable._problem.measures import BASIC, SCALAR, SERVICE, cost_weights, share
from safestock.perishable._simulation.controls import controlled
from safestock.perishable._simulation.lanes import AgeJob

METHOD = "simulation"
# For the largest system that is a billion multiply-adds between two looks for Ctrl-C.
_ROWS_AT_ONCE = 256


class _Linearised(NamedTuple):
    value: FloatArray
    slopes: FloatArray
    """The value's derivatives in the lanes' mean totals."""
    burst: FloatArray
    """What one more burst would add to it."""

    def combined(self, weights: FloatArray) -> "_Linearised":
        burst = (weights * self.burst).max(axis=-1)
        return _Linearised(weights @ self.value, weights @ self.slopes, burst)


def _gamma_quantile(mean: Any, deviation: Any, z: float) -> Any:
    """By Wilson and Hilferty's cube root."""
    spread = np.minimum(share(deviation, np.asarray(mean)), 2.0) / 3
    return mean * np.maximum(1 - spread * spread + z * spread, 0) ** 3


def bursts(job: AgeJob, lane_time: float) -> tuple[FloatArray, FloatArray]:
    """The size of a burst on each shelf, and in the demand for each product."""
    network = job.network
    # A lane is too short for more than a random walk's visits to its start.
    own = np.minimum(job.start.burst, 1 + np.sqrt(network.supply * lane_time))
    return own, np.array([own[list(shelves)].max() for shelves in network.lists])


def _swing(job: AgeJob, lane_time: float) -> FloatArray:
    """Item-time in one swing of each shelf's stock; by Little's law also its ages at issue."""
    life, per_life, dispersion = job.network.shelf_life, job.start.supply, job.start.dispersion
    depth = np.minimum(job.start.burst * dispersion, 1 + per_life / 4)
    duration = np.minimum(life * depth**2 / ((1 + per_life) * dispersion), lane_time)
    return np.asarray(np.maximum(depth * duration, life))


def _ratio(
    moments: Moments, above: FloatArray, below: FloatArray, burst: FloatArray
) -> _Linearised:
    """From rows of weights on the totals, for the numerators and the denominators."""
    scale = share(np.ones(1), below @ moments.mean)
    value = above @ moments.mean * scale
    slopes = (above - value[:, None] * below) * scale[:, None]
    return _Linearised(value, slopes, burst * scale / moments.count)


def _joined(parts: Iterable[_Linearised]) -> _Linearised:
    return _Linearised(*map(np.concatenate, zip(*parts, strict=True)))


def _intervals(moments: Moments, part: _Linearised, ceiling: FloatArray) -> FloatArray:
    """Rows of values, standard errors, lows and highs. Near its ceiling, a measure is mirrored."""
    value, stderr = part.value, np.empty(len(ceiling))
    for start in range(0, len(value), _ROWS_AT_ONCE):
        check_interrupt()
        rows = slice(start, start + _ROWS_AT_ONCE)
        stderr[rows] = moments.stderr_of(part.slopes[rows])
    mirrored = value > ceiling / 2
    rare = np.where(mirrored, abs(ceiling - value), value)
    deviation = stderr * t_quantile(moments.count - 1) / NORMAL_QUANTILE
    down = rare - _gamma_quantile(rare, deviation, -NORMAL_QUANTILE)
    up = _gamma_quantile(rare + part.burst, np.hypot(deviation, part.burst), NORMAL_QUANTILE) - rare
    ends = np.where(mirrored, [value - up, value + down], [value - down, value + up])
    value, low, high = np.clip([value, *ends], 0, ceiling)
    return np.array([value, stderr, np.minimum(low, value), np.maximum(high, value)])


def _outcomes(job: AgeJob, moments: Moments, counts: FloatArray, burst: FloatArray) -> _Linearised:
    """The rate of each outcome, as its share of the demands seen times the known demand."""
    asked = np.add.reduceat(counts, job.starts[:-1])[job.askers]
    possible = np.append(job.network.supplied, True)[job.sources]
    value, slopes, step = _ratio(moments, counts, asked, burst[job.askers] * possible)
    unseen = asked @ moments.mean == 0
    for product in set(job.askers[unseen].tolist()):
        # Never asked for in this run: a guess, with an interval that says so.
        empty = np.append(job.start.empty, 0.0)[job.sources[job.askers == product]]
        value[job.askers == product] = np.cumprod([1.0, *empty[:-1]]) * (1 - empty)
    step[unseen] = 1.0
    demand = job.network.demand[job.askers]
    return _Linearised(value * demand, slopes * demand[:, None], step * demand)


def _measures(job: AgeJob, moments: Moments) -> dict[str, tuple[_Linearised, FloatArray]]:
    """Each measure and its ceiling. `issue_rate` is by outcome, and `cost` leaves out supply."""
    network, size = job.network, len(job.network)
    life, demand, supplied = network.shelf_life, network.demand, np.array(network.supplied)
    totals, products = np.eye(job.quantities), np.arange(size)[:, None]
    area, expired, ages = totals[1 : 1 + 3 * size].reshape(3, size, -1) * supplied[:, None]
    time, counts = totals[:1], totals[1 + 3 * size :]
    shelf_burst, demand_burst = bursts(job, moments.mean[0])

    outcomes = _outcomes(job, moments, counts, demand_burst)
    by_asker, by_shelf = job.askers == products, job.sources == products
    lost = outcomes.combined(1.0 * (by_asker & (job.sources < 0)))
    swing = _swing(job, moments.mean[0]) * supplied
    age = _ratio(moments, ages, by_shelf @ counts, swing)
    unknown = (age.burst == 0) & supplied & (by_shelf @ demand[job.askers] > 0)
    age.burst[unknown] = life[unknown]
    measures = {
        "stock": (_ratio(moments, area, time, swing), 1 + network.supply * life),
        "outdating_rate": (_ratio(moments, expired, time, shelf_burst * supplied), life + np.inf),
        "overflow_rate": (outcomes.combined(1.0 * (by_asker & ~by_shelf)), demand),
        "lost_rate": (lost, demand),
        "issue_rate": (outcomes, demand[job.askers]),
        "age_at_issue": (age, life),
        "total_lost_rate": (lost.combined(np.ones((1, size))), demand.sum(keepdims=True)),
    }
    if network.costs:
        basic = _joined(measures[name][0] for name in BASIC)
        measures["cost"] = basic.combined(cost_weights(network).reshape(1, -1)), np.full(1, np.inf)
    return measures


def summarise(job: AgeJob, moments: Moments, n: int) -> Estimates:
    moments = controlled(moments, job.network)
    network, measures = job.network, _measures(job, moments)
    parts, ceilings = zip(*measures.values(), strict=True)
    table = _intervals(moments, _joined(parts), np.concatenate(ceilings))
    edges = np.cumsum([len(ceiling) for ceiling in ceilings])
    tables = dict(zip(measures, np.split(table, edges[:-1], axis=1), strict=True))

    for name, shortage in SERVICE.items():
        value, stderr, low, high = share(tables[shortage], network.demand)
        tables[name] = np.array([1 - value, stderr, 1 - high, 1 - low])
    tables["unfilled_fraction"] = share(tables["lost_rate"], network.demand)
    matrices, met = np.zeros((4, len(network), len(network))), job.sources >= 0
    matrices[:, job.askers[met], job.sources[met]] = tables["issue_rate"][:, met]
    tables["issue_rate"] = matrices
    if network.costs:
        tables["cost"][[0, 2, 3]] += network.costs.unit @ network.supply
    estimates: Estimates = {}
    for name, rows in tables.items():
        value, stderr, low, high = rows[:, 0].tolist() if name in SCALAR else rows
        estimates[name] = Estimate(value, stderr, low, high, n, METHOD)
    return estimates
