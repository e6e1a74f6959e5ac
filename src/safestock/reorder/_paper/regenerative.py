"""Intervals from Fu and Hu's regenerative cycles, of which only neighbours are dependent."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from safestock._common import Run
from safestock._engine import Moments, Seed, check_interrupt
from safestock.reorder._problem.case import Case
from safestock.reorder._problem.measures import BASICS
from safestock.reorder._problem.method import ReorderMethod
from safestock.reorder._simulation.intervals import value_run
from safestock.reorder._simulation.paths import Walker

# Periods for the last cycle to end in. Paths extend in multiples of 1024; a million take 50 MB.
_SPARE, _MAX_SPARE = 1024, 1 << 20
# In a block: two for a variance, and one more for the covariance of neighbours.
_MIN_CYCLES = 3


@dataclass(frozen=True)
class _CyclesJob:
    """One path, from its first regeneration to the first that is `count` periods later.

    A replication is a cycle's sums and length, preceded by those of the cycle before it.
    """

    walker: Walker
    seconds_each: float = 1e-7
    block_size: int = 1 << 17

    def __call__(self, seed: Seed, count: int) -> Moments:
        spare = _SPARE
        while spare <= _MAX_SPARE:
            check_interrupt()
            paths = self.walker.walk(seed, 1, -(-count // 1024) * 1024 + spare)
            # A cycle starts after an order that finds all earlier ones in by the next period.
            placed = np.flatnonzero(paths.lead[0] >= 0)
            due = np.maximum.accumulate(placed + paths.lead[0, placed])
            starts = placed[1:][due[:-1] <= placed[1:]] + 1
            if len(starts) > _MIN_CYCLES + 1 and starts[-1] >= starts[1] + count:
                break
            spare *= 4
        else:
            raise ValueError(
                f"the pipeline empties too seldom: {_MAX_SPARE:,} periods were not enough to "
                'finish a cycle; use method="simulation"'
            )
        starts = starts[: max(np.searchsorted(starts, starts[1] + count), _MIN_CYCLES + 1) + 1]
        sums = self.walker.tally(paths, 0, starts[:-1], starts[1:])
        sums[:, BASICS] = np.diff(starts)
        rows = np.column_stack([sums[1:, :BASICS], sums[:-1, : BASICS + 1], sums[1:, BASICS]])
        return Moments.of(rows.T.copy())


@dataclass(frozen=True)
class Regenerative(ReorderMethod):
    """Long-run values from the cycles between moments at which the pipeline is empty.

    It needs no warm-up, but gives no gradients, and needs ``stability().pipeline_empties``.
    """

    name: ClassVar[str] = "regenerative"
    _gives = ("values", "curves")

    def _values(self, case: Case, measures: tuple[str, ...]) -> Run:
        self._require_long_run(case)
        if not case.pipeline_empties():
            raise ValueError(
                'method "regenerative" has no cycles here: the next order always goes out before '
                'the last can arrive; use method="simulation"'
            )
        job, pilot = _CyclesJob(Walker.of(case)), max(1 << 15, 256 * case.pilot_cycle)
        return value_run(job, case, measures, self.name, pilot, lagged=True)
