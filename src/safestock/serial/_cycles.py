"""Methods that run the system forward: the standard estimator and the regenerative ones."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from safestock._engine import (
    Estimate,
    FloatArray,
    Moments,
    Options,
    Seed,
    block_size_for,
    relative_error,
    sampled_estimate,
    simulate,
    warn,
)
from safestock._kernels import LANES
from safestock._kernels import serial as kernels
from safestock.laws._internal import draw_seconds, sampler
from safestock.serial._constants import regenerates_at_top
from safestock.serial._network import Network, packed_together
from safestock.serial._request import Prepared, Request
from safestock.serial._single import Question, single_question

# An interval rests on at least this many cycles in which something was short.
ENOUGH_HITS = 30
# A warm-up lasts this many relaxation times, var(D - C) / E(D - C)^2; about e^-20 of the start
# is then left under a light tail.
WARM_UP = 40


class Total(IntEnum):
    """The rows that cycles.pyx writes."""

    LENGTH = 0
    WALK = 1
    STOCKOUT = 2
    MISS = 3
    BACKLOG = 4
    UNFILLED = 5
    CAPPED = 6
    SHORTFALL = 7


@dataclass(frozen=True)
class Naive:
    """Plain simulation, the paper's baseline. It takes any demand, but cannot see rare shortages.

    `n` counts regenerative cycles where the paper's conditions (19)-(20) hold, and otherwise
    independent paths, each averaged over as many periods as its warm-up.
    """

    def _prepare(self, request: Request) -> Prepared:
        network = request.network
        if request.is_curve or any(r.variant is not request.base for r in request.readings):
            raise ValueError(
                "method 'naive' reads one system at one set of levels; "
                "use method='simulation' or 'exact'"
            )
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

        def summarise(sums: PlainSums, n: int) -> tuple[Estimate[Any], float]:
            length, totals = sums.totals.mean[0], sums.totals.mean[1:]
            value = matrix @ totals / length
            stderr = sums.totals.stderr_of(np.column_stack([-value, matrix]) / length)
            # The rule of three, for cycles as bad as the worst seen or as a whole cycle short.
            worst = np.maximum(
                sums.totals.greatest[1:], sizes * sums.totals.greatest[0] * (sums.hits == 0)
            )
            margin = np.abs(matrix) @ (worst * (sums.hits < ENOUGH_HITS)) * 3 / (n * length)
            estimate = request.finish(sampled_estimate(value, stderr, n, "naive", margin=margin))
            service = [not reading.is_mean for reading in request.readings]
            return estimate, float(sums.hits[service].min(initial=n))

        def run(options: Options) -> Estimate[Any]:
            estimate, hits = simulate(
                job, summarise, options, error=lambda answer: _error(answer[0], request)
            )
            if hits < ENOUGH_HITS:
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
class Regenerative:
    """Cycles that are tilted until the first shortage, (24) and (29), over the mean cycle length.

    It needs the paper's conditions (19)-(20). `n` counts the cycles of each kind.
    """

    def _prepare(self, request: Request) -> Prepared:
        if not regenerates_at_top(request.network):
            raise ValueError(
                "method 'regenerative' needs a line without lead times whose last stage has the "
                "least capacity, with every gap between levels at least that capacity; "
                "use method='simulation'"
            )
        question = single_question(request, "regenerative", ("stockout", "backlog", "unfilled"))
        return prepare_regenerative(question, capped=False)


@dataclass(frozen=True)
class Recursion:
    """The inputs of cycles.pyx."""

    network: Network
    warm_up: float  # 0 for regenerative cycles
    seconds_each: float

    @classmethod
    def of(cls, network: Network) -> "Recursion":
        demand, capacities = network.demand, network.mean_capacities
        variances = demand.variance + np.array(
            [law.variance if law else 0 for law in network.capacity_laws]
        )
        if math.isinf(demand.variance):
            raise ValueError(f"demand {demand!r} has infinite variance, so no interval would hold")
        relaxation = float((variances / (capacities - demand.mean) ** 2).max())
        warm_up, periods = 0.0, 1 + math.sqrt(relaxation)
        if not regenerates_at_top(network):
            skew = 1 + math.sqrt(demand.variance) / demand.mean * (
                10 if demand.tilt_limit == 0 else 0
            )
            warm_up = math.ceil(network.reach[1].max() + 10 + WARM_UP * skew * relaxation)
            periods = 2 * warm_up
        per_period = draw_seconds(demand) + 1e-9 * (6 + 2 * len(network.columns[0]))
        return cls(network, warm_up, periods * per_period)

    def totals(
        self,
        seed: Seed,
        count: int,
        tilted_law: FloatArray | None = None,
        switch_on: int = Total.LENGTH,
    ) -> FloatArray:
        network, law = self.network, sampler(self.network.demand)
        table, lowest = network.columns
        capacity_laws, starts = packed_together(network.random_laws)
        out = np.empty((Total.SHORTFALL + len(network), count + LANES))
        rows = len(table) + len(out) + kernels.cycles.CHUNK_ROWS * len(starts)
        kernels.cycles.totals(
            law, law if tilted_law is None else tilted_law, seed, switch_on, count, table, lowest,
            capacity_laws, starts, float(network.levels[0]), network.slack, switch_on,
            self.warm_up, self.warm_up, np.zeros((rows, LANES)), out,
        )  # fmt: skip
        return out[:, :count]


@dataclass(frozen=True)
class PlainSums:
    totals: Moments  # the length, then each reading
    hits: FloatArray

    def __add__(self, other: "PlainSums") -> "PlainSums":
        return PlainSums(self.totals + other.totals, self.hits + other.hits)


@dataclass(frozen=True)
class PlainJob:
    recursion: Recursion
    rows: list[int]

    @property
    def seconds_each(self) -> float:
        return self.recursion.seconds_each

    @property
    def block_size(self) -> int:
        return block_size_for(self.seconds_each, least=128, most=1 << 13)

    def __call__(self, seed: Seed, count: int) -> PlainSums:
        totals = np.ascontiguousarray(
            self.recursion.totals(seed, count)[[Total.LENGTH, *self.rows]]
        )
        return PlainSums(Moments.of(totals), (totals[1:] > 0).sum(axis=1, dtype=np.float64))


@dataclass(frozen=True)
class TiltedCyclesJob:
    recursion: Recursion
    tilted_law: FloatArray
    tilt: float
    centre: float
    row: Total
    seconds_each: float

    @property
    def block_size(self) -> int:
        return block_size_for(self.seconds_each, least=1024, most=1 << 14)

    def __call__(self, seed: Seed, count: int) -> Moments:
        tilted = self.recursion.totals(seed, count, self.tilted_law, self.row)
        hit = tilted[self.row] > self.recursion.network.slack
        exponents = np.where(hit, self.tilt * (self.centre - tilted[Total.WALK]), -np.inf)
        lengths = self.recursion.totals(seed, count)[Total.LENGTH]
        return Moments.of(
            np.array([np.exp(exponents) * tilted[self.row], lengths, hit]), cross=False
        )


def prepare_regenerative(question: Question, *, capped: bool) -> Prepared:
    """With `capped`, the total is that of Remark 3, min((Y - (s - c))+, c)."""
    recursion, (law, tilt, _) = Recursion.of(question.request.network), question.walk()
    row = Total.CAPPED if capped else Total[question.kind.upper()]
    escapes = min(tilt * question.request.network.spread, 1)
    seconds = 2 * recursion.seconds_each + 3e-8 * escapes * question.periods(question.level)
    job = TiltedCyclesJob(recursion, law, tilt, question.centre, row, seconds)

    def summarise(moments: Moments, n: int) -> tuple[Estimate[float], float]:
        total, length, hit_rate = moments.mean.tolist()
        stderr = math.hypot(moments.stderr[0], moments.stderr[1] * total / length) / length
        return question.estimate(total / length, stderr, n), hit_rate * n

    def error(answer: tuple[Estimate[float], float]) -> float:
        return question.request.error(answer[0]) if answer[1] >= ENOUGH_HITS else math.inf

    def run(options: Options) -> Estimate[Any]:
        estimate, hits = simulate(job, summarise, options, error=error)
        if hits < ENOUGH_HITS:
            warn(
                f"only {hits:.0f} of n={estimate.n:,} tilted cycles reached a shortage, so the "
                "interval is rough; raise n, or use method='simulation'"
            )
        return question.vetted(estimate)

    return run
