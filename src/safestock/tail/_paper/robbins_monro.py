"""The first stage of Lam (2012): the Robbins-Monro recursion, started from a pilot."""

import math

from safestock.tail._problem.simulator import Batch
from safestock.tail._problem.slopes import Triple
from safestock.tail._problem.trial import Root
from safestock.tail._simulation.root_fit import centroid, clip, critical_value, enclose
from safestock.tail._simulation.root_search import SURE, UNSETTLED, Search

# After the wings and the early steps, this leaves a dozen residuals to measure the noise.
_MIN_CALLS = 20
# Progress moves in steps of 5%, so that compiled steps seldom come back to Python.
_REPORTS = 20
# Times the pilot's interval: eight standard errors hold the root, yet curb the first large steps.
_BRACKET_FACTOR = 4
# Each wing's share of the calls, which together add under 3% to the error, and the signal-to-noise
# ratio of their slope. A higher one needs wider wings, which feel a bend.
_WING_SHARE, _WING_SIGNAL = 0.025, 6.0


def needs_recursion(pilot: Search, start: Root) -> bool:
    """Whether the pilot met noise, and has not shown the root to be outside the support."""
    low, high = pilot.terrain.support
    return pilot.variance > 0 and start.high > low and start.low < high


def variance_factor(pilot: Search, slope: float) -> float:
    """The variance of the last iterate times the number of steps, at this slope of the mean."""
    least = pilot.bounds[0]
    return pilot.variance / (least**2 * max(2 * slope / least - 1, 0.25))


def find_root(pilot: Search, start: Root, calls: int) -> Root:
    """Spend `calls` on steps of size 1 / (least slope * k), then on the slope for the interval."""
    if calls < _MIN_CALLS or not needs_recursion(pilot, start):
        return start
    simulator, least = pilot.simulator, pilot.bounds[0]
    bracket = _bracket(pilot, start)
    projection = clip(bracket[0], pilot.terrain.support), clip(bracket[1], pilot.terrain.support)
    wing = max(2, round(_WING_SHARE * calls))
    steps = calls - 2 * wing
    # The first steps are large, so only the later residuals measure the noise.
    early, point, squares = steps // 4, clip(start.value, projection), 0.0
    stride = max(steps // _REPORTS, 100)
    for first, last in (1, early), (early + 1, steps):
        squares = 0.0
        for step in range(first, last + 1, stride):
            run = range(step, min(step + stride, last + 1))
            point, more = simulator.robbins_monro(point, run, 1 / least, projection)
            squares += more
    pilot.variance = squares / (steps - early) or pilot.variance

    left, right = simulator.sample(pilot.wings(point, wing, _WING_SIGNAL), [wing, wing])
    kurtosis = max(batch.kurtosis for batch in [*pilot.settled, left, right])
    centre = Batch(point, steps - early, 0.0, pilot.variance, kurtosis)
    pilot.triples = [*pilot.triples[-1:], Triple(left, centre, right)]
    pilot.slope = pilot.triples[-1].slope(pilot.variance)
    slope = pilot.judge_slope(steps)

    # While the last step still overshoots, the iterate only bounces about its bracket.
    damping = 1 - slope.value / (2 * least * steps)
    reach = math.inf
    if damping > 0.5:
        variance = variance_factor(pilot, slope.low) / (steps * damping)
        reach = critical_value([centre]) * math.sqrt(variance)
    # An iterate held back by its projection says nothing of what lies beyond.
    low = point - reach if point - reach > projection[0] else bracket[0]
    high = point + reach if point + reach < projection[1] else bracket[1]
    noise = SURE * math.sqrt(pilot.variance / wing)
    missed = (left.residual > noise and low >= left.point) or (
        right.residual < -noise and high <= right.point
    )
    return Root(point, low, high, slope.doubts + (UNSETTLED,) * missed)


def _bracket(pilot: Search, start: Root) -> tuple[float, float]:
    """Where the root surely lies, by the pilot's mean residual and the slope bounds."""
    margin = SURE * math.sqrt(pilot.variance / centroid(pilot.settled)[2])
    low, high = enclose(pilot.settled, margin, pilot.bounds)
    low, high = min(low, start.low), max(high, start.high)
    if start.doubts:
        return low, high
    reach = _BRACKET_FACTOR * (start.high - start.low) / 2
    return max(low, start.value - reach), min(high, start.value + reach)
