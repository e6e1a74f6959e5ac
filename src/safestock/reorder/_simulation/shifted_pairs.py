"""Long-run gradients in SIMD lanes: a shift by Fu and Hu's (14), the gap by shifted pairs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from safestock._common import Run
from safestock._engine import FloatArray, Moments, Seed, block_size_for
from safestock._kernels import LANES
from safestock._kernels import reorder as kernels
from safestock.laws._internal import loss_table
from safestock.reorder._problem.case import Case
from safestock.reorder._simulation.density import power_at_start, warn_of_heavy_weights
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
    TOO_LONG_LIVED,
    cycle_variation,
    first_slots,
    pack,
    period_seconds,
    warm_up,
    with_room,
)


class Plan(NamedTuple):
    """As in _kernels/reorder/pair_paths.pxd."""

    warm_up: int
    stretch: int
    max_lifetime: int = 0
    spread: float = 0.0
    shifts: bool = False
    stockouts: bool = False
    pairs: bool = False
    by_age: bool = False


@dataclass(frozen=True)
class _PairsJob:
    packed: FloatArray
    losses: FloatArray
    plan: Plan
    slots: int
    servers: int
    seconds_each: float
    block_size: int

    def __call__(self, seed: Seed, count: int) -> Moments:
        periods = -(-count // LANES)
        sums, plan = np.empty((WEIGHT + 2, LANES)), np.array(self.plan, dtype=np.float64)

        def attempt(scratch: FloatArray, slots: int) -> int:
            return kernels.pairs.run(
                self.packed, self.losses, plan, seed, scratch, slots, periods, sums
            )

        if with_room(attempt, self.slots, self.servers, copies=3) == TOO_LONG_LIVED:
            raise ValueError(
                f"a shifted pair still differed after max_lifetime={self.plan.max_lifetime:,} "
                "periods; pass method=Simulation(max_lifetime=...) with more, or lower the "
                "supplier's load"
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


def plan_of(case: Case, measures: Sequence[str], paired: bool, max_lifetime: int) -> Plan:
    demand = case.setting.demand
    # A cycle's demands are exchangeable, so the last one may be weighted by its share of the gap,
    # times their number. That tames an unbounded density, and allows for demands of exactly zero.
    by_age = paired and (power_at_start(demand) < 0.99 or demand.cdf(0.0) > 0)
    warm = warm_up(case) + (math.ceil(case.cycle * cycles_to_first_order(case)) if by_age else 0)
    life = _pair_life(case)
    # Longer stretches start fewer pairs, which pays where each lives long.
    stretch = 8 if life < 8 else 16 if life < 24 else 32
    stockouts = needs_stock_density(case, measures)
    return Plan(warm, stretch, max_lifetime, case.setting.spread, True, stockouts, paired, by_age)


def cycles_to_first_order(case: Case) -> float:
    """After so many mean cycles every lane has ordered, and so knows the age of its cycle."""
    return 1 + 12 * math.sqrt(cycle_variation(case))


def _pair_life(case: Case) -> float:
    supply = case.setting.supply
    return (supply.longest + 4 * supply.mean) / 4 / (1 - supply.load(case.cycle))


def pair_derivatives(
    case: Case,
    measures: Sequence[str],
    directions: FloatArray,
    method: str,
    max_lifetime: int,
) -> Run:
    paired = bool(np.any(directions[:, 0] != directions[:, 1]))
    plan = plan_of(case, measures, paired, max_lifetime)
    seconds = period_seconds(case) * (2 + 3 * _pair_life(case) / plan.stretch) + 6e-9
    job = _PairsJob(
        pack(case),
        loss_table(case.setting.demand),
        plan,
        first_slots(case),
        case.setting.supply.servers,
        seconds,
        max(block_size_for(seconds, most=1 << 20), 8 * LANES * plan.warm_up),
    )

    def derivatives(sums: Any) -> Any:
        means = sums / sums[PERIODS]
        narrowing = means[WEIGHT] * means[VALUES] - means[CHANGES]
        return long_run_derivatives(directions, means[SHIFTS], narrowing)

    pilot = LANES * max(1024, 2 * plan.warm_up + 8 * case.pilot_cycle)
    return gradient_run(job, case, measures, method, pilot, derivatives)
