"""Plain simulation, the paper's baseline."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from safestock._engine import (
    Estimate,
    Moments,
    MomentsAndSums,
    Options,
    Seed,
    block_size_for,
    relative_error,
    sampled_estimate,
    simulate,
    warn,
)
from safestock.serial._paper.cycles import MIN_HITS, Recursion, Total
from safestock.serial._problem.method import SerialMethod
from safestock.serial._problem.request import Reader, Request


@dataclass(frozen=True)
class Naive(SerialMethod):
    """Plain simulation, the paper's baseline. It takes any demand, but cannot see rare shortages.

    `n` counts regenerative cycles where the paper's conditions (19)-(20) hold, and otherwise
    independent paths, each averaged over as many periods as its warm-up.
    """

    name: ClassVar[str] = "naive"

    def _reader(self, request: Request) -> Reader:
        network = request.network
        rows = [
            Total.SHORTFALL + r.stage if r.is_mean else Total[r.kind.upper()]
            for r in request.readings
        ]
        job = PlainJob(Recursion.of(network), rows)
        units = np.array([network.demand.mean if row == Total.UNFILLED else 1.0 for row in rows])
        sizes = np.array(
            [1 if row in (Total.STOCKOUT, Total.MISS) else network.spread for row in rows]
        )
        outputs, readings, factors = request.terms
        matrix = np.zeros((len(request.constants), len(rows)))
        matrix[outputs, readings] = factors / units[readings]

        def summarise(sums: MomentsAndSums, n: int) -> tuple[Estimate[Any], float]:
            moments, hits = sums.moments, sums.sums
            length, totals = moments.mean[0], moments.mean[1:]
            value = matrix @ totals / length
            stderr = moments.stderr_of(np.column_stack([-value, matrix]) / length)
            # The rule of three, for cycles as bad as the worst seen or as a whole cycle short.
            worst = np.maximum(moments.greatest[1:], sizes * moments.greatest[0] * (hits == 0))
            margin = np.abs(matrix) @ (worst * (hits < MIN_HITS)) * 3 / (n * length)
            estimate = request.finish(sampled_estimate(value, stderr, n, "naive", margin=margin))
            service = [not reading.is_mean for reading in request.readings]
            return estimate, float(hits[service].min(initial=n))

        def run(options: Options) -> Estimate[Any]:
            estimate, hits = simulate(
                job, summarise, options, error=lambda answer: _error(answer[0], request)
            )
            if hits < MIN_HITS:
                warn(
                    f"method 'naive' saw a shortage in only {hits:.0f} of n={estimate.n:,} cycles "
                    "or paths, so its interval is rough; use method='simulation' or 'exact'"
                )
            return estimate

        return run


def _error(estimate: Estimate[Any], request: Request) -> float:
    watched = np.setdiff1d(np.arange(len(request.constants)), request.unwatched)
    return relative_error(estimate[watched] if request.shape else estimate)


@dataclass(frozen=True)
class PlainJob:
    """Returns the moments of the length and of each reading, and how often each was positive."""

    recursion: Recursion
    rows: list[int]

    @property
    def seconds_each(self) -> float:
        return self.recursion.seconds_each

    @property
    def block_size(self) -> int:
        return block_size_for(self.seconds_each, least=128, most=1 << 13)

    def __call__(self, seed: Seed, count: int) -> MomentsAndSums:
        totals = np.ascontiguousarray(
            self.recursion.totals(seed, count)[[Total.LENGTH, *self.rows]]
        )
        return MomentsAndSums(Moments.of(totals), (totals[1:] > 0).sum(axis=1, dtype=np.float64))
