"""Estimates of every measure from the lanes' totals.

Lanes are independent, so their spread gives the standard error however slowly each one mixes.
Shortages and expiries come in bursts, and a short run may see few or none. Their intervals are
therefore those of a gamma law, the upper end allowing for one more burst (Fay and Feuer 1997).
"""

from typing import Any, NamedTuple

import numpy as np

from safestock._engine import Estimate, FloatArray, Moments, affine_estimate, t_quantile
from safestock.perishable._lanes import AgeJob
from safestock.perishable._measures import cost_weights, share
from safestock.perishable._results import Performance

METHOD = "simulation"
_Z = 1.959963984540054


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


class _Summary:
    def __init__(self, job: AgeJob, moments: Moments, n: int) -> None:
        self.job, self.moments, self.n = job, moments, n
        self.t = t_quantile(moments.count - 1)

    def ratio(self, above: FloatArray, below: FloatArray, burst: FloatArray) -> _Linearised:
        """Rows of weights on the totals, for the numerators and denominators."""
        whole = below @ self.moments.mean
        value, scale = share(above @ self.moments.mean, whole), share(np.ones(1), whole)
        slopes = (above - value[:, None] * below) * scale[:, None]
        return _Linearised(value, slopes, burst * scale / self.moments.count)

    def estimate(self, part: _Linearised, ceiling: Any = None) -> Estimate[Any]:
        value, stderr = part.value, self.moments.stderr_of(part.slopes)
        mirrored = ceiling is not None and value > ceiling / 2
        rare = value if ceiling is None else np.where(mirrored, abs(ceiling - value), value)
        deviation = stderr * self.t / _Z
        down = rare - _gamma_quantile(rare, deviation, -_Z)
        up = _gamma_quantile(rare + part.burst, np.hypot(deviation, part.burst), _Z) - rare
        low = np.maximum(value - np.where(mirrored, up, down), 0)
        high = value + np.where(mirrored, down, up)
        if ceiling is not None:
            value, high = np.minimum(value, ceiling), np.minimum(high, ceiling)
        return Estimate(value, stderr, np.minimum(low, value), high, self.n, METHOD)


def _mapped(estimate: Estimate[Any], change: Any) -> Estimate[Any]:
    parts = (estimate.value, estimate.stderr, estimate.low, estimate.high)
    value, stderr, low, high = map(change, parts)
    return Estimate(value, stderr, low, high, estimate.n, estimate.method)


def _outcomes(summary: _Summary, counts: FloatArray, burst: FloatArray) -> _Linearised:
    """The rate of each outcome, as its share of the demands seen times the known demand."""
    job = summary.job
    asker = np.repeat(np.arange(len(job.network)), np.diff(job.starts))
    asked = np.add.reduceat(counts, job.starts[:-1])[asker]
    possible = np.append(job.network.supplied(), True)[job.sources]
    value, slopes, step = summary.ratio(counts, asked, burst[asker] * possible)
    unseen = asked @ summary.moments.mean == 0
    for product in np.unique(asker[unseen]):
        # Never asked for in this run: a guess, with an interval that says so.
        empty = np.append(job.start.empty, 0.0)[job.sources[asker == product]]
        value[asker == product] = np.cumprod([1.0, *empty[:-1]]) * (1 - empty)
    step[unseen] = 1.0
    demand = job.network.demand[asker]
    return _Linearised(value * demand, slopes * demand[:, None], step * demand)


def summarise(job: AgeJob, moments: Moments, n: int) -> Performance:
    network, summary = job.network, _Summary(job, moments, n)
    size, life, demand = len(network), network.shelf_life, network.demand
    time, area, expired, ages, counts = np.split(np.eye(job.quantities), 1 + size * np.arange(4))
    shelf_burst, demand_burst = bursts(job, moments.mean[0])
    supplied = np.array(network.supplied())
    stock = summary.ratio(area, time, life * supplied)
    outdating = summary.ratio(expired, time, shelf_burst * supplied)
    stock.value[~supplied] = outdating.value[~supplied] = 0.0

    outcomes = _outcomes(summary, counts, demand_burst)
    asker, issues = np.repeat(np.arange(size), np.diff(job.starts)), job.sources >= 0
    by_asker = asker == np.arange(size)[:, None]
    lost = outcomes.combined(1.0 * (by_asker & ~issues))
    overflow = outcomes.combined(1.0 * (by_asker & (job.sources != asker)))
    lost_rate = summary.estimate(lost, demand)
    unfilled = _mapped(lost_rate, lambda rate: share(rate, demand))

    def as_matrix(entries: FloatArray) -> FloatArray:
        matrix = np.zeros((size, size))
        matrix[asker[issues], job.sources[issues]] = entries[issues]
        return matrix

    by_shelf = job.sources == np.arange(size)[:, None]
    age = summary.ratio(ages, by_shelf @ counts, life)
    unknown = (age.burst == 0) & supplied & (by_shelf @ demand[asker] > 0)
    reach = summary.t * moments.stderr_of(age.slopes) + age.burst + unknown * life
    age_range = np.maximum(age.value - reach, 0), np.minimum(age.value + reach, life)

    cost = None
    if network.costs:
        parts = _Linearised(
            *map(np.concatenate, zip(stock, outdating, overflow, lost, strict=True))
        )
        running = summary.estimate(parts.combined(cost_weights(network).ravel()))
        cost = affine_estimate(
            _mapped(running, float), 1.0, float(network.costs.unit @ network.supply)
        )
    return Performance(
        products=network.names,
        stock=summary.estimate(stock),
        outdating_rate=summary.estimate(outdating),
        overflow_rate=summary.estimate(overflow, demand),
        lost_rate=lost_rate,
        fill_rate=affine_estimate(unfilled, -1.0, 1.0),
        issue_rate=_mapped(summary.estimate(outcomes, demand[asker]), as_matrix),
        age_at_issue=Estimate(age.value, moments.stderr_of(age.slopes), *age_range, n, METHOD),
        total_lost_rate=_mapped(summary.estimate(lost.combined(np.ones(size))), float),
        cost=cost,
    )
