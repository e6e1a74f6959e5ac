"""The root of mean(x) = threshold, and an interval for it from a set of batches."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from safestock._engine import FloatArray, t_quantile
from safestock.tail._problem.simulator import Batch, pooled_kurtosis
from safestock.tail._problem.slopes import Slope, Triple, gap, narrowing, sides

# These are judgements that trade width for coverage, which benchmarks/tail/curved.py checks. Past
# this standard error of the root, in standard deviations of the sum, the wings are so far apart
# that the mean may bend between them unseen.
_COARSE = 0.025
# A root where the mean is this much flatter than overall is in a curved stretch, so the wings
# must be that much closer.
_FLAT_SPOT, _FLAT_SPOT_CAUTION = 1.7, 5.0
# Likewise where the bounds leave room for a mean this much flatter than it seems.
_LOOSE, _LOOSE_CAUTION = 4.0, 3.0
# Standard errors between two slopes that suggest a bend, and that show one. Chance passes them in
# 2% of comparisons, which only widens an interval, and in 0.006%.
_SUSPECT, _BENT = 2.3, 4.0
# The flattest slope allowed for, as a factor: beyond it, loose bounds would make intervals useless.
_MAX_FLATTENING = 12.0


class LocalSlope(NamedTuple):
    """The slope at the root: a best value, and the range that the interval must allow for."""

    value: float
    low: float
    high: float
    straight: bool
    bent: bool = False
    doubts: tuple[str, ...] = ()


def local_slope(
    wide: Slope,
    triples: Sequence[Triple],
    variance: float,
    *,
    overall: Slope,
    coarseness: float,
    bounds: tuple[float, float],
) -> LocalSlope:
    """Judge the slope at the root from `wide` wings and the near wings of the last triple.

    Wide wings measure a slope precisely, but not at the root. It is trusted when wings at every
    distance and on both sides agree, and they are close on the scale of the sum. Otherwise the
    interval allows for a flatter mean, as far as the slope bounds do.

    `overall` is the slope from the mean of the sum to the root, and `coarseness` the noise left
    in the mean reply, in standard deviations of the sum.
    """
    least, most = bounds
    near = triples[-1].slope(variance)
    left, right = sides(triples, variance)
    bend = max(gap(left, right), gap(near, wide), narrowing(triples, variance))
    value = clip(wide.value, bounds)
    coarse = coarseness / value / _COARSE
    if overall.value - 3 * overall.stderr > _FLAT_SPOT * value:
        coarse *= _FLAT_SPOT_CAUTION
    suspect = bend > _SUSPECT or (value > _LOOSE * least and coarse * _LOOSE_CAUTION > 1)
    flatter = min(left, right)
    if not suspect and wide.stderr < 0.4 * value and coarse < 1:
        low = min(
            wide.value - 0.5 * wide.stderr,
            near.value + 0.5 * near.stderr,
            flatter.value + 0.5 * flatter.stderr,
        )
        # A measured slope a little under its bound is believed: the bound may be wrong.
        floor = max(min(least, wide.value), value / 2)
        return LocalSlope(value, max(low, floor), min(value + wide.stderr, most), straight=True)
    if bend > _BENT and near.stderr < near.value:
        value = clip(near.value, bounds)
    factor = 4.0 if bend > _BENT or coarse >= 1 else 2.0
    low = min(value / factor, flatter.value - 2 * flatter.stderr)
    floor, high = max(least, value / _MAX_FLATTENING), min(most, value * factor)
    doubts: tuple[str, ...] = ()
    if floor > max(low, least) and (bend > _BENT or coarse > 4):
        doubts = (
            "the simulator's mean may bend too strongly near the root for so few calls, so the "
            "interval may not cover; raise calls or tighten slope_bounds",
        )
    return LocalSlope(value, max(low, floor), high, False, bend > _BENT, doubts)


def critical_value(batches: Sequence[Batch]) -> float:
    """Student's 97.5% point, with the fewer degrees of freedom that heavy-tailed noise leaves."""
    degrees = sum(batch.count - 1 for batch in batches)
    degrees_left = 2 * degrees / max(pooled_kurtosis(batches) - 1, 2)
    return t_quantile(max(degrees_left, 2.0))


def enclose(
    batches: Sequence[Batch], margin: float, slopes: tuple[float, float]
) -> tuple[float, float]:
    """Every root that fits the batches' mean residual, give or take `margin`, at such slopes."""
    counts = np.array([batch.count for batch in batches])
    points = np.array([batch.point for batch in batches])
    weights = counts / counts.sum()
    residual = float(weights @ [batch.residual for batch in batches])

    def highest(points: FloatArray, residual: float) -> float:
        # The largest mean residual that a given root allows falls piecewise linearly with it.
        knots = np.sort(points)
        gaps = points - knots[:, None]
        largest = np.where(gaps > 0, slopes[1] * gaps, slopes[0] * gaps) @ weights
        if residual >= largest[0]:
            return float(knots[0] - (residual - largest[0]) / slopes[1])
        if residual <= largest[-1]:
            return float(knots[-1] + (largest[-1] - residual) / slopes[0])
        return float(np.interp(-residual, -largest, knots))

    return -highest(-points, -residual - margin), highest(points, residual - margin)


def centroid(batches: Sequence[Batch]) -> tuple[float, float, int]:
    """The mean point, the mean residual and the number of calls of some batches."""
    count = sum(batch.count for batch in batches)
    origin = batches[-1].point
    offset = math.fsum(batch.count * (batch.point - origin) for batch in batches) / count
    return origin + offset, math.fsum(b.count * b.residual for b in batches) / count, count


def clip(x: float, bounds: tuple[float, float]) -> float:
    return min(max(x, bounds[0]), bounds[1])
