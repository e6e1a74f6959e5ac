"""A way to sample a request, which can foretell how long it would take."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from safestock._engine import DEFAULT_RTOL, Estimate, Options, cached_property, simulate
from safestock._engine.runs import Job
from safestock.serial._problem.request import Request

# Long enough to foretell a run of a second or two, whose error is a twentieth of the trial's.
_TRIAL_SECONDS = 0.004
# A trial has its own random numbers, so that choosing by it does not bias the run.
_TRIAL_SEED = np.zeros(3, dtype=np.uint64)


@dataclass(frozen=True)
class PacedReader:
    request: Request
    job: Job[Any]
    summarise: Callable[[Any, int], Estimate[Any]]
    pilot: int

    def __call__(self, options: Options) -> Estimate[Any]:
        error = self.request.error_under(options)
        return simulate(self.job, self.summarise, options, pilot=self.pilot, error=error)

    def seconds(self, options: Options) -> float:
        """The time that reaching the options' accuracy is likely to take."""
        error = self.request.error_under(options)(self._trial) / (options.rtol or DEFAULT_RTOL)
        return self.job.seconds_each * max(self._trial.n * min(error, 1e9) ** 2, self.pilot)

    @cached_property
    def _trial(self) -> Estimate[Any]:
        n = min(max(int(_TRIAL_SECONDS / self.job.seconds_each), 64), 1 << 13)
        return self.summarise(self.job(_TRIAL_SEED, n), n)
