"""Importance sampling of a sum under one exponential tilt, or equal shares of several."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from safestock._engine import FloatArray, Moments, Seed, block_size_for, t_quantile
from safestock._kernels import LANES
from safestock._kernels import tail as kernels
from safestock.laws._internal import draw_seconds, sampler
from safestock.tail._problem.logarithms import log_complement
from safestock.tail._problem.sum import Sum, Tilt
from safestock.tail._problem.trial import Span

# Rough costs of one weight and of one sum's bookkeeping. They only size blocks and limits on time.
_EXP_SECONDS = 3e-9
_SUM_SECONDS = 6e-9


class Sampler:
    """Draws rounds of one sum from each tilt, so that a round's weights add up to an estimate."""

    def __init__(self, terms: int, tilts: Sequence[Tilt]) -> None:
        self.size = len(tilts)
        self.slopes = np.array([tilt.slope for tilt in tilts])
        self.log_mgfs = np.array([tilt.log_mgf for tilt in tilts])
        parts = [
            (row, law, draws)
            for row, tilt in enumerate(tilts)
            for law, draws in Sum(tilt.term, terms).shortcut()
        ]
        packed = [sampler(law) for _, law, _ in parts]
        starts = np.cumsum([0, *map(len, packed)])
        self.laws = np.concatenate(packed)
        self.parts = np.array(
            [(row, starts[i], draws) for i, (row, _, draws) in enumerate(parts)], dtype=np.int64
        )
        drawing = sum(draws * draw_seconds(law) for _, law, draws in parts)
        self.round_seconds = drawing + self.size * _SUM_SECONDS + self.size**2 * _EXP_SECONDS

    def draw(self, seed: Seed, rounds: int) -> FloatArray:
        """A row of sums for each tilt, padded with further sums to whole lanes."""
        sums = np.zeros((self.size, -(-rounds // LANES) * LANES))
        for purpose, (row, start, draws) in enumerate(self.parts.tolist()):
            kernels.tilting.add_terms(self.laws[start:], draws, seed, purpose, sums[row])
        return sums

    def log_weights(self, sums: FloatArray) -> FloatArray:
        exponents = np.outer(self.slopes, sums) - self.log_mgfs[:, None]
        with np.errstate(under="ignore"):
            return np.asarray(-np.logaddexp.reduce(exponents, axis=0))

    def weigh(
        self, sums: FloatArray, outcomes: FloatArray, rounds: int, events: "Events"
    ) -> Moments:
        """Each round's scaled weight on each event."""
        out = np.zeros((len(events.levels), sums.shape[1]))
        levels = events.levels, events.sides, events.log_scales
        kernels.tilting.weigh(sums, outcomes, self.slopes, self.log_mgfs, *levels, out)
        return Moments.of(out, rounds, cross=False)


@dataclass(frozen=True)
class Events:
    """Outcomes above each level (side 1) or not above it (side -1), whichever is rarer.

    Weights are divided by exp(log_scales), their size at the level, so they never underflow.
    """

    levels: FloatArray
    sides: FloatArray
    log_scales: FloatArray

    def log_tails(self, moments: Moments) -> list[Span]:
        """The logarithm of the probability of an outcome above each level."""
        spans = []
        reach = t_quantile(moments.count - 1) * moments.stderr
        for mean, arm, side, scale in zip(
            *(part.tolist() for part in (moments.mean, reach, self.sides, self.log_scales)),
            strict=True,
        ):
            if mean > 0:
                # Weights are skewed, so the interval is symmetric in the logarithm.
                value = math.log(mean) + scale
                span = Span(value, value - arm / mean, value + arm / mean)
            else:
                span = Span(
                    -math.inf, -math.inf, scale + math.log(-math.log(0.025) / moments.count)
                )
            if side < 0:
                span = Span(*map(log_complement, (span.value, span.high, span.low)))
            spans.append(Span(*(min(end, 0.0) for end in span)))
        return spans


@dataclass(frozen=True)
class TailJob:
    """The engine's job for known levels of the sum; its unit is a round."""

    sampler: Sampler
    events: Events

    @classmethod
    def at(cls, total: Sum, tilts: Sequence[Tilt], levels: Sequence[float]) -> "TailJob":
        sampler, points = Sampler(total.terms, tilts), np.array(levels)
        sides = np.where(points < total.mean, -1.0, 1.0)
        return cls(sampler, Events(points, sides, sampler.log_weights(points)))

    @property
    def seconds_each(self) -> float:
        weighing = self.sampler.size * len(self.events.levels) * _EXP_SECONDS / 2
        return self.sampler.round_seconds + weighing

    @property
    def block_size(self) -> int:
        return block_size_for(self.seconds_each, most=1 << 20)

    def __call__(self, seed: Seed, count: int) -> Moments:
        sampler, events = self.sampler, self.events
        scratch = np.empty(kernels.tilting.scratch_size(sampler.size))
        table = np.empty((len(events.levels), 4))
        kernels.tilting.tally(
            sampler.laws, sampler.parts, seed, count, sampler.slopes, sampler.log_mgfs,
            events.levels, events.sides, events.log_scales, scratch, table,
        )  # fmt: skip
        return Moments(count, table)
