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
from safestock._engine.runs import MAX_UNASKED_SECONDS, Job
from safestock.serial._problem.request import Request

# Long enough to foretell a run of a second or two, whose error is a twentieth of the trial's.
_TRIAL_SECONDS = 0.004
# A short trial can miss a long run by a factor of five, so a dear choice gets a longer one.
_SHARE_OF_STAKE, _HIGHEST_STAKE = 0.05, 6.0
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

    @property
    def least_seconds(self) -> float:
        return self.job.seconds_each * self.pilot

    @property
    def is_beyond_patience(self) -> bool:
        return self.least_seconds > MAX_UNASKED_SECONDS

    def is_done_within(self, seconds: float, options: Options) -> bool:
        return self.least_seconds < seconds and self.seconds(options) < seconds

    def seconds(self, options: Options, at_stake: float = 0.0) -> float:
        """The time that reaching the options' accuracy is likely to take.

        The more seconds are `at_stake`, the longer the trial from which it is foretold.
        """
        trial, error = self.trial, self.request.error_under(options)
        longer = _SHARE_OF_STAKE * min(at_stake, _HIGHEST_STAKE) / self.job.seconds_each
        if longer > 2 * trial.n:
            trial = self._tried(longer)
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
    def trial(self) -> Estimate[Any]:
        return self._tried(_TRIAL_SECONDS / self.job.seconds_each)

    def _tried(self, paths: float) -> Estimate[Any]:
        n = min(max(int(paths), 64), 1 << 13)
        return self.summarise(self.job(_TRIAL_SEED, n), n)


def quicker(one: PacedReader, other: PacedReader, options: Options) -> PacedReader:
    """A trial is about as long as the least run, so the second is tried only if that can pay."""
    first, second = sorted((one, other), key=lambda reader: reader.least_seconds)
    seconds = first.seconds(options)
    if seconds < 2 * second.least_seconds:
        return first
    return min(first, second, key=lambda reader: reader.seconds(options, at_stake=seconds))
