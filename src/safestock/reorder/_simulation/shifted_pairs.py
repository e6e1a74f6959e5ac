"""Long-run gradients in SIMD lanes: a shift by Fu and Hu's (14), the gap by shifted pairs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from safestock._common import Run
from safestock._engine import FloatArray, Moments, Seed, block_size_for
from safestock._kernels import LANES
from safestock._kernels import reorder as kernels
from safestock.reorder._problem.case import Case
from safestock.reorder._simulation.density import (
    density_table,
    power_at_start,
    stockout_table,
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
from safestock.reorder._simulation.packing import (
    NOTHING,
    TOO_LONG_LIVED,
    cycle_variation,
    first_slots,
    pack,
    period_seconds,
    warm_up,
    with_room,
)


@dataclass(frozen=True)
class _PairsJob:
    packed: FloatArray
    slots: int
    servers: int
    warm_up: int
    stretch: int
    rates: FloatArray
    by_age: bool
    densities: FloatArray
    max_lifetime: int
    seconds_each: float
    block_size: int

    def __call__(self, seed: Seed, count: int) -> Moments:
        periods = -(-count // LANES)
        sums = np.empty((WEIGHT + 2, LANES))

        def attempt(scratch: FloatArray, slots: int) -> int:
            return kernels.pairs.run(
                self.packed, seed, scratch, slots, self.warm_up, periods, self.stretch,
                self.rates, self.by_age, self.densities, self.max_lifetime, sums,
            )  # fmt: skip

        if with_room(attempt, self.slots, self.servers, copies=3) == TOO_LONG_LIVED:
            raise ValueError(
                f"a shifted pair still differed after max_lifetime={self.max_lifetime:,} periods; "
                "pass method=Simulation(max_lifetime=...) with more, or lower the supplier's load"
            )
        sums[PERIODS] = periods
        return Moments.of(sums)


def needs_stock_density(case: Case, measures: Sequence[str]) -> bool:
    """Tell whether a stockout probability is to be differentiated, and warn if that is hard."""
    needed = any(measure.endswith("probability") for measure in measures)
    if needed:
        what = "the simulated gradient of a stockout probability"
        warn_of_heavy_weights(case.setting.demand, "two_sided", what, 'method="exact"')
    curve = case.setting.costs.curve
    if "cost" in measures and curve and curve.jumps():
        raise ValueError(
            "a cost function with a step has no derivative along a path, so its gradient cannot "
            'be simulated; use method="exact", or replace the step by a ramp'
        )
    return needed


def pair_derivatives(
    case: Case,
    measures: Sequence[str],
    directions: FloatArray,
    method: str,
    max_lifetime: int,
) -> Run:
    demand, supply = case.setting.demand, case.setting.supply
    paired = bool(np.any(directions[:, 0] != directions[:, 1]))
    # A cycle's demands are exchangeable, so the last one may be weighted by its share of the gap,
    # times their number. That tames an unbounded density, and allows for demands of exactly zero.
    by_age = paired and (power_at_start(demand) < 0.99 or demand.cdf(0.0) > 0)
    warm = warm_up(case)
    if by_age:  # until every lane knows the age of its cycle
        warm += math.ceil(case.cycle * (1 + 12 * math.sqrt(cycle_variation(case))))
    life = (supply.longest + 4 * supply.mean) / 4 / (1 - supply.load(case.cycle))
    # Longer stretches start fewer pairs, which pays where each lives long.
    stretch = 8 if life < 8 else 16 if life < 24 else 32
    seconds = period_seconds(case) * (2 + 3 * life / stretch) + 6e-9
    densities = needs_stock_density(case, measures)
    job = _PairsJob(
        pack(case),
        first_slots(case),
        supply.servers,
        warm,
        stretch,
        density_table(demand, case.gap, sized=by_age) if paired else NOTHING,
        by_age,
        stockout_table(case) if densities else NOTHING,
        max_lifetime,
        seconds,
        max(block_size_for(seconds, most=1 << 20), 8 * LANES * warm),
    )

    def derivatives(sums: Any) -> Any:
        means = sums / sums[PERIODS]
        narrowing = means[WEIGHT] * means[VALUES] - means[CHANGES]
        return long_run_derivatives(directions, means[SHIFTS], narrowing)

    pilot = LANES * max(1024, 2 * warm + 8 * case.pilot_cycle)
    return gradient_run(job, case, measures, method, pilot, derivatives)
