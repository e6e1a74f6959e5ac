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
from safestock.laws import Discrete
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

# A lattice with more points in the gap has its masses averaged over neighbours. A count law's vary
# smoothly, but each of a list's atoms matters.
_COUNT_CELLS, _ATOM_CELLS = 1 << 14, 1 << 21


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
    step: float = 0.0
    most_cells: int = 0


@dataclass(frozen=True)
class PairsJob:
    packed: FloatArray
    losses: FloatArray
    plan: Plan
    slots: int
    servers: int
    seconds_each: float
    block_size: int
    pilot: int

    @classmethod
    def of(cls, case: Case, plan: Plan) -> "PairsJob":
        # Near full load a pair lives for about as long as the queue remembers anything.
        life = max(_pair_life(case), warm_up(case) / 10)
        seconds = period_seconds(case) * (2 + 3 * life / plan.stretch) + 6e-9
        # Two warm-ups a lane, or where that would take over a second, down to half of one.
        settled = min(2 * plan.warm_up, max(plan.warm_up // 2, round(1 / (LANES * seconds))))
        return cls(
            pack(case),
            loss_table(case.setting.demand),
            plan,
            first_slots(case),
            case.setting.supply.servers,
            seconds,
            max(block_size_for(seconds, most=1 << 20), 8 * LANES * plan.warm_up),
            LANES * max(1024, settled + 8 * case.pilot_cycle),
        )

    def __call__(self, seed: Seed, count: int) -> Moments:
        return Moments.of(self.sums(seed, count))

    def sums(self, seed: Seed, count: int) -> FloatArray:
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
        return sums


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
    demand, life = case.setting.demand, _pair_life(case)
    # Longer stretches start fewer pairs, which pays where each lives long.
    stretch = 8 if life < 8 else 16 if life < 24 else 32
    if step := case.setting.lattice:
        cells = _ATOM_CELLS if isinstance(demand, Discrete) else _COUNT_CELLS
        plan = Plan(warm_up(case), stretch, max_lifetime, shifts=True, pairs=paired)
        return plan._replace(step=step, most_cells=cells)
    # A cycle's demands are exchangeable, so the last one may be weighted by its share of the gap,
    # times their number. That tames an unbounded density, and allows for demands of exactly zero.
    by_age = paired and (power_at_start(demand) < 0.99 or demand.cdf(0.0) > 0)
    warm = warm_up(case) + (math.ceil(case.cycle * cycles_to_first_order(case)) if by_age else 0)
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
    job = PairsJob.of(case, plan_of(case, measures, paired, max_lifetime))

    def derivatives(sums: Any) -> Any:
        means = sums / sums[PERIODS]
        return long_run_derivatives(directions, means[SHIFTS], narrowing(means))

    return gradient_run(job, case, measures, method, job.pilot, derivatives)


def narrowing(means: Any, step: float = 0.0) -> Any:
    """The derivatives in s alone, or their changes per unit for one `step` up.

    An order put off adds a period, which counts against the narrower policy's averages. Those are
    the path's own plus the change sought, and solving for that gives the divisor.
    """
    return (means[WEIGHT] * means[VALUES] - means[CHANGES]) / (1 - step * means[WEIGHT])
