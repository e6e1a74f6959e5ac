"""What the batches say about the slope of the simulator's mean."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from safestock.tail._problem.simulator import Batch, Simulator, pooled_variance

# Standard errors by which a slope must miss its bounds. Chance does so once in three million pairs,
# and a run compares some hundreds.
_CONTRADICTION = 5.0


class Slope(NamedTuple):
    """A measured slope."""

    value: float
    stderr: float


@dataclass(frozen=True)
class Triple:
    """A batch at the current estimate of the root, and a wing on each side to give the slope."""

    left: Batch
    centre: Batch
    right: Batch

    def slope(self, variance: float) -> Slope:
        return secant(self.left, self.right, variance)


def secant(left: Batch, right: Batch, variance: float) -> Slope:
    """The slope between two batches, whose noise has the given variance."""
    run = right.point - left.point
    if run == 0:
        return Slope(0.0, math.inf)
    noise = math.sqrt(variance * (1 / left.count + 1 / right.count))
    return Slope((right.residual - left.residual) / run, noise / abs(run))


def average(slopes: Sequence[Slope], weights: Sequence[float]) -> Slope:
    """The weighted mean of independent slopes, leaving out those that were not measured."""
    pairs = [pair for pair in zip(slopes, weights, strict=True) if pair[0].stderr < math.inf]
    if not pairs:
        return Slope(0.0, math.inf)
    total = sum(weight for _, weight in pairs)
    value = sum(slope.value * weight for slope, weight in pairs)
    stderr = math.hypot(*(slope.stderr * weight for slope, weight in pairs))
    return Slope(value / total, stderr / total)


def gap(first: Slope, second: Slope) -> float:
    """The difference between two slopes, in standard errors."""
    return abs(first.value - second.value) / math.hypot(first.stderr, second.stderr)


def narrowing(triples: Sequence[Triple], variance: float) -> float:
    """By how many standard errors the slope changes as the wings close in."""
    slopes, half = [triple.slope(variance) for triple in triples], len(triples) // 2
    ones = [1.0] * len(slopes)
    return gap(average(slopes[:half], ones[:half]), average(slopes[half:], ones[half:]))


def sides(triples: Sequence[Triple], variance: float) -> tuple[Slope, Slope]:
    """The mean slopes to the left and to the right of the centres, later triples weighing more."""
    weights = [math.sqrt(triple.centre.count) for triple in triples]
    return (
        average([secant(t.left, t.centre, variance) for t in triples], weights),
        average([secant(t.centre, t.right, variance) for t in triples], weights),
    )


class Contradiction(NamedTuple):
    """The slope between two points, where it lies significantly outside the stated bounds."""

    slope: float
    left: float
    right: float


def contradiction(
    simulator: Simulator, bounds: tuple[float, float], recent: int = 0
) -> Contradiction | None:
    """Return the pair of batches that most clearly contradicts the slope bounds, if any does.

    Only so many `recent` batches are compared, or all of them if that is 0.
    """
    batches, threshold = simulator.batches[-recent:], simulator.threshold
    pooled, rounding = pooled_variance(batches), simulator.resolution
    rows = sorted(
        (
            batch.point,
            batch.residual,
            # A small batch may understate its noise, and one far from the rest may be noisier.
            max(batch.variance, pooled) / batch.count,
            rounding * (abs(threshold) + abs(batch.residual) + bounds[1] * abs(batch.point)),
        )
        for batch in batches
    )
    degrees = max(sum(batch.count - 1 for batch in batches), 1)
    clearest, found = _CONTRADICTION * (1 + 10 / degrees), None
    for i, (left, left_residual, left_variance, left_slack) in enumerate(rows):
        for right, right_residual, right_variance, right_slack in rows[i + 1 :]:
            run, rise = right - left, right_residual - left_residual
            miss = max(bounds[0] * run - rise, rise - bounds[1] * run)
            if miss > 0 and run > 0:
                noise = math.sqrt(left_variance + right_variance) + left_slack + right_slack
                if miss > clearest * noise:
                    clearest, found = miss / noise, Contradiction(rise / run, left, right)
    return found
