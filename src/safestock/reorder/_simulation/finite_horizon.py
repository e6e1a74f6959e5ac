"""Gradients over a finite horizon: Fu and Hu's (14) with their (18) or (19).

The paper starts at S. Any other start only changes how a parameter moves the position until the
first order, and the stock until that order arrives, so each sum is split at those moments.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from safestock._common import Run
from safestock._engine import FloatArray, Moments, Seed
from safestock._kernels import LANES
from safestock._kernels.reorder import paths as kernels
from safestock.laws._internal import sampler
from safestock.reorder._problem.case import Case
from safestock.reorder._problem.measures import BASICS, RISE
from safestock.reorder._simulation.density import (
    Side,
    critical_rates,
    room_above,
    warn_of_heavy_weights,
)
from safestock.reorder._simulation.intervals import gradient_run, per_period_slopes
from safestock.reorder._simulation.paths import BLOCK_PERIODS, Paths, Walker, variates
from safestock.reorder._simulation.shifted_pairs import needs_stock_density

# A block keeps at least 32 paths whole, which at this length takes 160 MB.
_MAX_PERIODS = 50_000

# Thinning keeps about this many on a path. Each runs to the horizon at a tenth of the path's cost,
# so together they take about as long as all else.
_BRANCHES = 16


@dataclass(frozen=True)
class _FiniteJob:
    walker: Walker
    gap: float
    warm_up: int
    periods: int
    directions: FloatArray
    start_moves: FloatArray
    side: Side
    inserted: bool
    thin: bool
    densities: bool
    seconds_each: float
    block_size: int

    def __call__(self, seed: Seed, count: int) -> Moments:
        count, end = max(-(-count // self.periods), LANES), self.warm_up + self.periods
        paths = self.walker.walk(seed, count, end)
        ordered = paths.lead >= 0
        first = np.where(ordered.any(axis=1), ordered.argmax(axis=1), end)
        arrival = first + 1 + paths.lead[np.arange(count), np.minimum(first, end - 1)]
        sums = self.walker.tally_rows(paths, self.warm_up, end, self.densities)
        late = self.walker.tally_rows(
            paths, np.clip(arrival, self.warm_up, end), end, self.densities
        )
        closing = np.where(ordered[:, -1], 0.0, paths.drawn[:, -1] + paths.demand[:, -1])
        sums[:, RISE] = paths.drawn[:, self.warm_up] - closing
        late[:, BASICS + RISE] = (first >= self.warm_up) & (first < end)

        changes = self._changes(seed, paths)
        columns = [sums[:, :BASICS]]
        for (ds, dS), moves in zip(self.directions, self.start_moves, strict=True):
            smooth = moves * sums[:, BASICS:] + (dS - moves) * late[:, BASICS:]
            columns.append(smooth + (moves - ds) * changes[:, 0] + (dS - ds) * changes[:, 1])
        columns.append(np.full((count, 1), self.periods))
        return Moments.of(np.hstack(columns).T.copy())

    def _changes(self, seed: Seed, paths: Paths) -> FloatArray:
        count, end = paths.demand.shape
        changes = np.zeros((count, 2, BASICS))
        ds, dS = self.directions.T
        if np.all(ds == dS) and np.all(ds == self.start_moves):
            return changes
        demand = self.walker.demand
        room = room_above(self.gap, paths.drawn)
        room[(room == 0) & np.any(self.start_moves != ds)] = 1e-300
        rates = critical_rates(demand, self.side, room, paths.lead >= 0)
        if self.thin:
            floor = rates.sum() / (count * _BRANCHES)
            uniform = np.random.default_rng(seed).random(rates.shape)
            rates = np.where(rates >= floor, rates, floor * (uniform * floor < rates))
        inserted = variates(sampler(demand), seed, 5, count if self.inserted else 0, end)
        scratch = np.empty(2 * (end + 1 + self.walker.servers))
        kernels.branches(
            self.walker.packed, paths.start, paths.demand, paths.service, paths.delay, rates,
            inserted, self.warm_up, scratch, changes,
        )  # fmt: skip
        return changes


def finite_derivatives(
    case: Case,
    measures: Sequence[str],
    directions: FloatArray,
    method: str,
    side: Side,
    *,
    inserted: bool,
    thin: bool = False,
) -> Run:
    horizon = case.horizon
    assert horizon is not None
    end = horizon.warm_up + horizon.periods
    if end > _MAX_PERIODS:
        raise ValueError(
            f"a gradient's horizon and warm_up may come to at most {_MAX_PERIODS:,} periods, "
            f"got {end:,}; leave horizon out to get the long-run gradient"
        )
    follows = {"reorder_point": directions[:, 0], "order_up_to": directions[:, 1]}
    start_moves = follows.get(str(horizon.initial_stock), np.zeros(len(directions)))
    if np.any(directions != start_moves[:, None]):
        warn_of_heavy_weights(case.setting.demand, side, f'method "{method}"', "differences")
    branches = min(end, _BRANCHES) if thin else end / (case.cycle if side == "right" else 1)
    job = _FiniteJob(
        Walker.of(case),
        case.gap,
        horizon.warm_up,
        horizon.periods,
        directions,
        start_moves,
        side,
        inserted,
        thin,
        needs_stock_density(case, measures),
        1e-8 * (10 + branches) * end / horizon.periods,
        max(BLOCK_PERIODS // end, LANES) * horizon.periods,
    )
    slopes = per_period_slopes(len(directions))
    return gradient_run(job, case, measures, method, job.block_size, slopes)
