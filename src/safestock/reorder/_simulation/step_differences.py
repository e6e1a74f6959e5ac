"""The change for one step of demand's lattice, from neighbouring policies or shifted pairs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from safestock._common import Run
from safestock._engine import FloatArray, Moments, Seed
from safestock.reorder._problem.case import Case
from safestock.reorder._simulation.intervals import (
    PERIODS,
    SHIFTS,
    VALUES,
    gradient_run,
    per_period_slopes,
)
from safestock.reorder._simulation.periods import PeriodsJob
from safestock.reorder._simulation.shifted_pairs import PairsJob, narrowing, plan_of

# Paths with different gaps soon order in different periods, and their difference is then as noisy
# as two separate runs. From this many steps in the gap, that noise drowns what one step changes.
PAIRED_STEPS = 7.5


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


@dataclass(frozen=True)
class _StackedJob:
    jobs: list[PairsJob]
    seconds_each: float
    block_size: int

    def __call__(self, seed: Seed, count: int) -> Moments:
        return Moments.of(np.vstack([job.sums(seed, count) for job in self.jobs]))


def step_differences(
    case: Case, measures: Sequence[str], directions: FloatArray, method: str, max_lifetime: int
) -> Run:
    if case.horizon or case.gap < PAIRED_STEPS * case.setting.lattice:
        return _by_neighbours(case, measures, directions, method)
    return _by_pairs(case, measures, directions, method, max_lifetime)


def _by_pairs(
    case: Case, measures: Sequence[str], directions: FloatArray, method: str, max_lifetime: int
) -> Run:
    """A higher S alone is a shift, and then the reverse of a higher s from where that leads."""
    step, stepped = case.setting.lattice, case.steps_up(directions)
    ds, dS = directions.T
    busiest = min(case, *stepped, key=lambda each: each.gap)
    plan = plan_of(busiest, measures, bool(np.any(ds > dS)), max_lifetime)
    jobs = [PairsJob.of(case, plan)]
    if np.any(dS > ds):
        wider = stepped[np.argmax(dS > ds)]
        jobs.append(PairsJob.of(wider, plan._replace(shifts=False, pairs=True)))

    def derivatives(sums: Any) -> Any:
        parts = np.split(sums / sums[PERIODS], len(jobs))
        shares = np.array([dS, ds > dS, -1 * (dS > ds)])
        terms = parts[0][SHIFTS], narrowing(parts[0], step), narrowing(parts[-1], step)
        return np.tensordot(shares, terms, (0, 0))

    job = _StackedJob(jobs, sum(job.seconds_each for job in jobs), jobs[0].block_size)
    return gradient_run(job, case, measures, method, jobs[0].pilot, derivatives)


def _by_neighbours(case: Case, measures: Sequence[str], directions: FloatArray, method: str) -> Run:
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
