"""Values and gradients from independent paths in SIMD lanes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from safestock._engine import FloatArray, Moments, Options, Seed, block_size_for, checks, simulate
from safestock._kernels import LANES
from safestock._kernels import reorder as kernels
from safestock.reorder._costs import BASICS
from safestock.reorder._finite import finite_sensitivity
from safestock.reorder._gradient import pair_sensitivity
from safestock.reorder._method import Method
from safestock.reorder._packing import (
    NOTHING,
    first_slots,
    pack,
    period_seconds,
    warm_up,
    with_room,
)
from safestock.reorder._results import Estimates
from safestock.reorder._setting import Case
from safestock.reorder._summaries import PERIODS, value_error, value_estimates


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
        least = LANES * (horizon or 16 * warm + 1)
        return cls(
            pack(case, with_curve=with_curve),
            first_slots(case),
            case.setting.supply.servers,
            warm,
            horizon,
            seconds,
            max(block_size_for(seconds, most=1 << 22), least),
            LANES * max(1024, horizon or 2 * warm + 8 * round(min(case.cycle, 1e5))),
        )

    def __call__(self, seed: Seed, count: int) -> Moments:
        return self.run(seed, count, NOTHING, 0.0)

    def run(self, seed: Seed, count: int, masses: FloatArray, step: float) -> Moments:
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
        return Moments.of(sums)


@dataclass(frozen=True)
class Simulation(Method):
    """Independent paths, with gradients from shifted pairs. It suits every kind of lead time.

    Parameters
    ----------
    max_lifetime : int, default 100,000
        The most periods for which the two paths of a pair may differ. Passing it is an error,
        since cutting a pair short would bias the gradient.
    """

    name: ClassVar[str] = "simulation"

    max_lifetime: int = 100_000

    def __post_init__(self) -> None:
        lifetime = checks.whole("max_lifetime", self.max_lifetime, low=1, high=10**7)
        object.__setattr__(self, "max_lifetime", lifetime)

    def values(self, case: Case, measures: Sequence[str], options: Options) -> Estimates:
        job = PeriodsJob.of(case)
        return simulate(
            job,
            lambda moments, n: value_estimates(case, measures, moments, n, self.name),
            options,
            pilot=job.pilot,
            error=value_error(case, options),
        )

    def sensitivity(
        self, case: Case, measures: Sequence[str], directions: FloatArray, options: Options
    ) -> tuple[Estimates, Estimates]:
        if case.horizon:
            return finite_sensitivity(
                case,
                measures,
                directions,
                options,
                self.name,
                "two_sided",
                inserted=True,
                thin=True,
            )
        return pair_sensitivity(case, measures, directions, options, self.name, self.max_lifetime)
