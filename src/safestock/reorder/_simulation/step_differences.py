"""The change for one step of demand's lattice: neighbouring policies on the same numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from safestock._common import Run
from safestock._engine import FloatArray, Moments, Seed
from safestock.reorder._problem.case import Case
from safestock.reorder._simulation.intervals import PERIODS, VALUES, gradient_run, per_period_slopes
from safestock.reorder._simulation.periods import PeriodsJob


@dataclass(frozen=True)
class _NeighboursJob:
    jobs: list[PeriodsJob]  # the policy's own comes first
    step: float
    seconds_each: float
    block_size: int

    def __call__(self, seed: Seed, count: int) -> Moments:
        own, *others = (job.sums(seed, count) for job in self.jobs)
        changes = [(sums[VALUES] - own[VALUES]) / self.step for sums in others]
        return Moments.of(np.vstack([own[VALUES], *changes, own[PERIODS]]))


def step_differences(
    case: Case, measures: Sequence[str], directions: FloatArray, method: str
) -> Run:
    jobs = [PeriodsJob.of(each) for each in (case, *case.steps_up(directions))]
    # Equal warm-ups keep the paths on the same demands.
    slowest = max(jobs, key=lambda job: job.warm_up)
    job = _NeighboursJob(
        [replace(job, warm_up=slowest.warm_up) for job in jobs],
        case.setting.lattice,
        sum(job.seconds_each for job in jobs),
        slowest.block_size,
    )
    slopes = per_period_slopes(len(directions))
    return gradient_run(job, case, measures, method, slowest.pilot, slopes)
