"""What the long-run SPA estimators share: the rate of critical events, times what one changes."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from safestock._common import Run
from safestock._engine import FloatArray, Moments, Seed, warn
from safestock._kernels import LANES
from safestock._kernels import reorder as kernels
from safestock._kernels.reorder import paths as path_kernels
from safestock.reorder._problem.case import Case
from safestock.reorder._problem.measures import BASICS
from safestock.reorder._simulation.density import (
    Side,
    critical_rates,
    room_above,
    warn_of_heavy_weights,
)
from safestock.reorder._simulation.intervals import (
    CHANGES,
    PERIODS,
    SHIFTS,
    VALUES,
    WEIGHT,
    gradient_run,
    long_run_derivatives,
)
from safestock.reorder._simulation.packing import TOO_LONG_LIVED, warm_up
from safestock.reorder._simulation.paths import BLOCK_PERIODS, Paths, Walker
from safestock.reorder._simulation.shifted_pairs import needs_stock_density

Differences = Literal["off_line", "parallel", "one_at_a_time", "single_path"]
# The row that counts the phantoms' cycles.
_CYCLES = WEIGHT + 1


@dataclass(frozen=True)
class _PerturbationJob:
    """Each path gives the rate of critical events, and what one of them changes."""

    walker: Walker
    gap: float
    lead: int
    warm_up: int
    side: Side
    differences: Differences
    densities: bool
    max_lifetime: int
    seconds_each: float
    block_size: int

    def __call__(self, seed: Seed, count: int) -> Moments:
        periods = -(-count // LANES)
        first, end = self.warm_up, self.warm_up + periods
        paths = self.walker.walk(seed, LANES, end + self.lead + 1)
        room = room_above(self.gap, paths.drawn[:, first:end])
        rates = critical_rates(self.walker.demand, self.side, room, paths.lead[:, first:end] >= 0)
        sums = np.empty((_CYCLES + 2, LANES))
        sums[: 2 * BASICS] = self.walker.tally_rows(paths, first, end, self.densities).T
        changes = self._changes(seed, paths, rates)
        sums[CHANGES], sums[_CYCLES] = changes[:, :BASICS].T, changes[:, BASICS]
        sums[WEIGHT], sums[PERIODS] = rates.sum(axis=1), periods
        return Moments.of(sums)

    def _changes(self, seed: Seed, paths: Paths, rates: FloatArray) -> FloatArray:
        changes = np.zeros((LANES, BASICS + 1))
        demand, start = paths.demand[:, self.warm_up :].copy(), paths.drawn[:, self.warm_up].copy()
        if self.differences == "single_path":
            path_kernels.single_path(self.walker.packed, demand, rates, changes)
            return changes
        cycles = 0
        if self.differences == "off_line":  # as many cycles as periods, as in the paper
            demand, start, cycles = np.empty((LANES, 0)), np.zeros(LANES), rates.shape[1]
        scratch = np.empty(self.lead + 1 + 3 * (self.max_lifetime + 2))
        status = kernels.phantoms.run(
            self.walker.packed, seed, demand, start, cycles, self.differences == "parallel",
            self.max_lifetime, scratch, changes,
        )  # fmt: skip
        if status == TOO_LONG_LIVED:
            raise ValueError(
                f"a phantom outlived max_lifetime={self.max_lifetime:,} periods, and cutting it "
                'short would bias the gradient; raise max_lifetime, or use "exact" or '
                '"simulation", which do not wait for two paths to order together'
            )
        return changes


def long_run_gradient(
    name: str,
    case: Case,
    measures: tuple[str, ...],
    directions: FloatArray,
    side: Side,
    differences: Differences,
    max_lifetime: int = 1,
) -> Run:
    demand, lead = case.setting.demand, case.setting.supply.constant
    if lead is None:
        raise ValueError(
            f'method "{name}" is biased in the long run when lead times are random; '
            'use "exact" or "simulation"'
        )
    if (side == "left" and demand.cdf(case.gap) == 0 < demand.pdf(case.gap)) or (
        side == "right" and demand.sf(case.gap) == 0 < demand.pdf(demand.support[1])
    ):
        warn(
            f"order_up_to - reorder_point reaches an end of the range of {demand!r}, where "
            f'"{name}" has infinite variance; use a two-sided method'
        )
    warn_of_heavy_weights(demand, side, f'method "{name}"', '"exact" or "simulation"')
    variation = (case.setting.spread / demand.mean) ** 2
    life = case.cycle * (1 + min(case.cycle / variation, 1e3)) / 4
    seconds = 1e-7 + 2e-8 * (life if differences == "off_line" else 0)
    job = _PerturbationJob(
        Walker.of(case),
        case.gap,
        lead,
        warm_up(case),
        side,
        differences,
        needs_stock_density(case, measures),
        max_lifetime,
        seconds,
        max(BLOCK_PERIODS, 4 * LANES * lead),
    )

    def derivatives(sums: Any) -> Any:
        means = sums / sums[PERIODS]
        if differences == "single_path":  # a demand of zero puts the order off once more
            narrowing = (means[WEIGHT] * means[VALUES] - means[CHANGES]) / demand.sf(0.0)
        else:
            narrowing = -means[WEIGHT] * sums[CHANGES] / sums[_CYCLES]
        return long_run_derivatives(directions, means[SHIFTS], narrowing)

    def check(moments: Moments, n: int) -> None:
        if differences != "single_path" and moments.mean[_CYCLES] * moments.count < 2:
            raise ValueError(f"n={n} periods hold too few orders to start phantoms; raise n")

    pilot = LANES * max(256, 8 * case.pilot_cycle)
    return gradient_run(job, case, measures, name, pilot, derivatives, check)
