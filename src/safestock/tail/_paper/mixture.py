"""The mixture sampler of Glasserman and Juneja (2008), as in section 3.3 of Lam (2012)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from safestock._engine import FloatArray, Moments, checks
from safestock.tail._problem.method import TailMethod
from safestock.tail._problem.simulator import MAX_POINTS, ROUNDING, Batch, Simulator
from safestock.tail._problem.sum import Sum, Tilt
from safestock.tail._problem.trial import Finding, Root, Span, Trial
from safestock.tail._simulation.method import FEW_HITS, sample_tails, warn_of_few_hits
from safestock.tail._simulation.root_fit import clip, enclose
from safestock.tail._simulation.sampler import Events, Sampler

# A round weighs each tilt's sum under every tilt, which takes 0.2 ms here.
_MAX_TILTS = 256
# In standard deviations between neighbouring tilts, so that every level is within one of a tilt.
_MAX_SPACING = 2.0
# Doublings of the bracket, which allow for a least slope that is wrong by a factor of 5e11.
_MAX_EXTENSIONS = 40


@dataclass(frozen=True, kw_only=True)
class Mixture(TailMethod):
    """Equal shares of several tilts, spread over the levels that the sum may have to pass.

    It serves many known thresholds from one set of samples, or a simulator without noise, which
    it calls once for each sample. It refuses a noisy simulator, for which it would be biased.

    Parameters
    ----------
    tilts : int, optional
        How many tilts to spread evenly, at most 256. With a simulator the default is the square
        root of the number of terms, or more if that leaves gaps; without one, tilts go to the
        thresholds themselves.

    References
    ----------
    P. Glasserman and S. Juneja (2008), "Uniformly efficient importance sampling for the tail
    distribution of sums of random variables", Mathematics of Operations Research 33, 36-50, as
    stated in equation 6 of Lam (2012).
    """

    tilts: int | None = None

    name = "mixture"

    def __post_init__(self) -> None:
        if self.tilts is not None:
            tilts = checks.whole("tilts", self.tilts, low=1, high=_MAX_TILTS)
            vars(self).update(tilts=tilts)

    def _find(self, trial: Trial) -> Finding:
        total, simulator = trial.total, trial.simulator
        if simulator is None:
            roots = trial.roots()
            levels = [trial.level(root).value for root in roots]
            ends = min(levels), max(levels)
            tilts = spread_tilts(total, *ends, count=self.tilts) if self.tilts else []
            return sample_tails(trial, roots, trial.options, tilts)
        if trial.shift.margin:
            raise ValueError(
                "method 'mixture' cannot carry the error of observations through a simulator; "
                "use method='auto'"
            )
        start, end = _straddle(simulator, trial)
        if (start.residual > 0) == (end.residual > 0):
            low, high = enclose([end], 0.0, trial.slope_bounds)
            tail = 0.0 if end.residual > 0 else -math.inf
            return Finding([Root((low + high) / 2, low, high)], [Span(tail, tail, tail)])
        low, high = sorted((start.point, end.point))
        tilts = spread_tilts(total, low, high, count=self.tilts)
        return _sample(simulator, trial, tilts, start, end)


def spread_tilts(total: Sum, low: float, high: float, *, count: int | None = None) -> list[Tilt]:
    """Tilts whose means are spread over the part of [low, high] that the sum can reach."""
    bottom, top = total.support
    inset = min(0.01 * total.sd / math.sqrt(total.terms), (top - bottom) / 4)
    inset = inset if inset < math.inf else 0.0
    low, high = (clip(end, (bottom + inset, top - inset)) for end in (low, high))
    size = count or min(math.ceil(math.sqrt(total.terms)), _MAX_TILTS)
    gap = (high - low) / size
    tilts = [total.tilt_to(low + (i + 0.5) * gap) for i in range(size)]
    if count or gap <= _MAX_SPACING * min(tilt.sd for tilt in tilts):
        return tilts
    tilts, level = [], low
    while level <= high and len(tilts) < _MAX_TILTS and all(tilt.reached for tilt in tilts):
        tilts.append(total.tilt_to(level))
        level += max(_MAX_SPACING * tilts[-1].sd, (high - low) / (_MAX_TILTS - 1))
    return tilts


def _check(simulator: Simulator, point: float, calls: int) -> Batch:
    """The reply at a point, which must be the same every time."""
    (batch,) = simulator.sample([point], [calls])
    if batch.variance > 0:
        raise _refusal(f"its replies at x = {point!r} differ (sd {math.sqrt(batch.variance):.3g})")
    return batch


def _check_calls(simulator: Simulator, share: int) -> int:
    return max(min(simulator.budget, 20_000) // share, 2)


def _refusal(evidence: str) -> ValueError:
    return ValueError(
        f"method 'mixture' needs an increasing simulator without noise, but {evidence}. With noise "
        "it would be biased; use method='auto' or 'two_stage'"
    )


def _straddle(simulator: Simulator, trial: Trial) -> tuple[Batch, Batch]:
    """Replies on either side of the root, or up to the edge of the support, outwards from the mean.

    They are at the ends of the bracket that the slope bounds give, unless those are wrong.
    """
    terrain, calls = trial.terrain, _check_calls(simulator, share=200)
    first = start = _check(simulator, terrain.mean, calls)
    least, most = terrain.slope_bounds
    slack = 1e-9 * min(terrain.sd, 1 + abs(first.point)) * (1 if first.residual > 0 else -1)
    reaches = [first.residual / most * (1 - 1e-9)]
    reaches += [
        (first.residual / least + slack) * (1 + 1e-9) * 2**i for i in range(_MAX_EXTENSIONS)
    ]
    for reach in reaches:
        end = _check(simulator, clip(first.point - reach, terrain.support), calls)
        if (start.residual > 0) != (end.residual > 0) or end.point in terrain.support:
            return start, end
        if simulator.remaining < simulator.budget // 2:
            break
        start = end
    raise ValueError(
        f"the simulator has not crossed the threshold by x = {end.point!r}, far beyond where "
        f"slope_bounds={terrain.slope_bounds} say that it must; check the bounds"
    )


def _sample(
    simulator: Simulator, trial: Trial, tilts: list[Tilt], start: Batch, end: Batch
) -> Finding:
    """Call the simulator at each tilted sum, and weigh those beyond the threshold."""
    options, size = trial.options, len(tilts)
    sampler, side = Sampler(trial.total.terms, tilts), -1.0 if start.residual > 0 else 1.0
    reserve = _check_calls(simulator, share=50)
    rounds = min(simulator.remaining - reserve, options.n or simulator.budget) // size
    if rounds < 2:
        raise ValueError(
            f"method 'mixture' has {size} tilts here and needs two samples from each; raise calls "
            "or n, tighten slope_bounds, or use method='auto'"
        )
    below, above = sorted((start.point, end.point))
    events = Events(np.array([simulator.threshold]), np.array([side]), np.zeros(1))
    moments: Moments | None = None
    block = max(MAX_POINTS // size if options.rtol is None else 1024, 1)
    for first in range(0, rounds, block):
        count = min(block, rounds - first)
        sums = sampler.draw(options.branch(first).seed(), count)
        outcomes, points = np.zeros_like(sums), sums[:, :count].ravel()
        replies = simulator.replies(points)
        outcomes[:, :count] = replies.reshape(size, count)
        below, above = _narrow(below, above, points, replies > simulator.threshold)
        if moments is None or moments.mean[0] == 0:
            edge = np.array([above if side > 0 else below])
            events = replace(events, log_scales=sampler.log_weights(edge))
        part = sampler.weigh(sums, outcomes, count, events)
        moments = part if moments is None else moments + part
        (tail,) = events.log_tails(moments)
        if options.rtol is not None and tail.high - tail.value <= options.rtol:
            break
    assert moments is not None
    # Noise matters only at the root, and may be absent elsewhere.
    _check(simulator, above, reserve)
    if not tail.high - tail.value <= FEW_HITS:
        warn_of_few_hits("calls")
    return Finding([Root((below + above) / 2, below, above)], [tail], moments.count * size)


def _narrow(
    below: float, above: float, points: FloatArray, exceeded: "np.typing.NDArray[np.bool_]"
) -> tuple[float, float]:
    """The highest point that does not exceed the threshold, and the lowest that does."""
    below = float(points[~exceeded].max(initial=below))
    above = float(points[exceeded].min(initial=above))
    if below - above > 1e3 * ROUNDING * abs(above):
        raise _refusal(f"it exceeds the threshold at x = {above!r} and not at x = {below!r}")
    return min(below, above), max(below, above)
