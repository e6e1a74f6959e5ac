"""A way to sample a request, which can foretell how long it would take."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from safestock._engine import (
    NORMAL_QUANTILE,
    Estimate,
    Options,
    cached_property,
    settling_error,
    simulate,
)
from safestock._engine.budget import PATIENCE_SECONDS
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
        request, strict = self.request, self.request.error_under(options)

        def settling(found: Estimate[Any]) -> float:
            spent = found.n * self.job.seconds_each * options.runs / PATIENCE_SECONDS
            rough = request.error(found, request.floors, request.roughness)
            return settling_error(strict(found), rough, options.aim, spent)

        error = strict if options.rtol else settling
        return simulate(self.job, self.summarise, options, pilot=self.pilot, error=error)

    def seconds(self, options: Options) -> float:
        """The time that reaching the options' accuracy is likely to take."""
        trial, error = self._trial, self.request.error_under(options)
        noise = NORMAL_QUANTILE * trial.stderr
        bare = replace(trial, low=trial.value - noise, high=trial.value + noise)
        ends = np.where(noise == 0, [trial.low, trial.high], trial.value)
        unseen = error(replace(trial, low=ends[0], high=ends[1]))
        # Where the allowance for three shortages is all that shows, they will be noisy once seen.
        errors = error(trial), max(error(bare), NORMAL_QUANTILE * math.sqrt(unseen / 3))
        whole, noisy = (min(each / (options.rtol or options.aim), 1e9) for each in errors)
        # The noise falls as the root of n, and the allowance for unseen paths as n itself.
        root = (noisy + math.sqrt(noisy**2 + 4 * max(whole - noisy, 0))) / 2
        return self.job.seconds_each * max(trial.n * root**2, self.pilot)

    @cached_property
    def _trial(self) -> Estimate[Any]:
        n = min(max(int(_TRIAL_SECONDS / self.job.seconds_each), 64), 1 << 13)
        return self.summarise(self.job(_TRIAL_SEED, n), n)
