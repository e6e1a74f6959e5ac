"""The regenerative estimators (24) and (29)."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from safestock._engine import (
    Estimate,
    FloatArray,
    Moments,
    Options,
    Seed,
    block_size_for,
    simulate,
    warn,
)
from safestock.serial._paper.conjugate_tilt import Passage, single_passage
from safestock.serial._paper.constants import regenerates_at_top
from safestock.serial._paper.cycles import MIN_HITS, Recursion, Total
from safestock.serial._problem.method import SerialMethod
from safestock.serial._problem.request import Reader, Request


@dataclass(frozen=True)
class Regenerative(SerialMethod):
    """Cycles that are tilted until the first shortage, (24) and (29), over the mean cycle length.

    It needs the paper's conditions (19)-(20). `n` counts the cycles of each kind.
    """

    name: ClassVar[str] = "regenerative"

    def _reader(self, request: Request) -> Reader:
        if not regenerates_at_top(request.network):
            raise ValueError(
                "method 'regenerative' needs a line without lead times whose last stage has the "
                "least capacity, with every gap between levels at least that capacity; "
                "use method='simulation'"
            )
        passage = single_passage(request, "regenerative", ("stockout", "backlog", "unfilled"))
        return prepare_regenerative(passage, capped=False)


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


def prepare_regenerative(passage: Passage, *, capped: bool) -> Reader:
    """With `capped`, the total is that of Remark 3, min((Y - (s - c))+, c)."""
    recursion, (law, tilt, _) = Recursion.of(passage.request.network), passage.walk()
    row = Total.CAPPED if capped else Total[passage.kind.upper()]
    escapes = min(tilt * passage.request.network.spread, 1)
    seconds = 2 * recursion.seconds_each + 3e-8 * escapes * passage.periods(passage.level)
    job = TiltedCyclesJob(recursion, law, tilt, passage.centre, row, seconds)

    def summarise(moments: Moments, n: int) -> tuple[Estimate[float], float]:
        total, length, hit_rate = moments.mean.tolist()
        stderr = math.hypot(moments.stderr[0], moments.stderr[1] * total / length) / length
        return passage.estimate(total / length, stderr, n), hit_rate * n

    def error(answer: tuple[Estimate[float], float]) -> float:
        return passage.request.error(answer[0], 0.0, 1.0) if answer[1] >= MIN_HITS else math.inf

    def run(options: Options) -> Estimate[Any]:
        estimate, hits = simulate(job, summarise, options, error=error)
        if hits < MIN_HITS:
            warn(
                f"only {hits:.0f} of n={estimate.n:,} tilted cycles reached a shortage, so the "
                "interval is rough; raise n, or use method='simulation'"
            )
        return passage.vetted(estimate)

    return run
