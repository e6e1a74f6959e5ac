"""Values from independent paths in SIMD lanes."""

from dataclasses import dataclass

import numpy as np

from safestock._engine import FloatArray, Moments, Seed, block_size_for
from safestock._kernels import LANES
from safestock._kernels import reorder as kernels
from safestock.reorder._problem.case import Case
from safestock.reorder._problem.measures import BASICS
from safestock.reorder._simulation.intervals import PERIODS
from safestock.reorder._simulation.packing import (
    NOTHING,
    first_slots,
    pack,
    period_seconds,
    warm_up,
    with_room,
)


@dataclass(frozen=True)
class PeriodsJob:
    """One long path to a lane, or as many paths of `horizon` periods as the count calls for."""

    packed: FloatArray
    slots: int
    servers: int
    warm_up: int
    horizon: int
    seconds_each: float
    block_size: int
    pilot: int

    @classmethod
    def of(cls, case: Case, *, with_curve: bool = True) -> "PeriodsJob":
        warm, seconds = warm_up(case), period_seconds(case)
        horizon = case.horizon.periods if case.horizon else 0
        seconds *= 1 + warm / horizon if horizon else 1
        # A lane runs for 16 warm-ups, so that about 6% of the work is thrown away.
        least = LANES * (horizon or 16 * warm + 1)
        return cls(
            pack(case, with_curve=with_curve),
            first_slots(case),
            case.setting.supply.servers,
            warm,
            horizon,
            seconds,
            max(block_size_for(seconds, most=1 << 22), least),
            LANES * max(1024, horizon or 2 * warm + 8 * case.pilot_cycle),
        )

    def __call__(self, seed: Seed, count: int) -> Moments:
        return Moments.of(self.sums(seed, count))

    def sums(
        self, seed: Seed, count: int, masses: FloatArray = NOTHING, step: float = 0.0
    ) -> FloatArray:
        """A column a lane. `masses` receives the deficit's histogram on multiples of `step`."""
        periods = self.horizon or -(-count // LANES)
        paths = -(-count // (LANES * periods))
        sums = np.empty((BASICS + 1, LANES))

        def attempt(scratch: FloatArray, slots: int) -> int:
            masses[:] = 0.0
            return kernels.periods.run(
                self.packed, seed, scratch, slots, self.warm_up, periods, paths, sums, masses, step
            )

        with_room(attempt, self.slots, self.servers, copies=1)
        sums[PERIODS] = periods * paths
        return sums
