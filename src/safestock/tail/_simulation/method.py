"""The batched root search, then the tail of the sum by exponential tilting."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from safestock._engine import DEFAULT_RTOL, Moments, Options, simulate, warn
from safestock.tail._problem.method import TailMethod
from safestock.tail._problem.sum import Sum, Tilt
from safestock.tail._problem.trial import Finding, Root, Span, Trial
from safestock.tail._simulation.sampler import TailJob

# Sampling error of this share of the root's widens the interval by only 3%. The floor on its
# half-width keeps the samples to six times those of the usual default.
_SHARE_OF_ROOT_ERROR, _MIN_RTOL = 0.25, 0.004
# These give a tail to about 10%, from which two more steps of growth reach 1%.
_PILOT_ROUNDS = 2048
# exp(-745) is the least double.
_UNDERFLOW = 745.0
# Standard deviations past which only one sample in about as many would count.
_MAX_DEPTH = 1e4
# A run that could not tilt far enough gives up if it has seen next to nothing by now: reaching 1%
# would take 3,600 times as long, far beyond the cap.
_PATIENCE_SECONDS = 0.05
# A relative half-width above this, 1.96 / sqrt(10), means that at most ten samples met the event.
FEW_HITS = 0.6


@dataclass(frozen=True)
class Simulation(TailMethod):
    """The batched root search, then exponential tilting of the sum to the root."""

    name = "simulation"

    def _find(self, trial: Trial) -> Finding:
        return sample_tails(trial, trial.roots(), trial.options)


def sample_tails(
    trial: Trial, roots: list[Root], options: Options, tilts: Sequence[Tilt] = ()
) -> Finding:
    """Estimate the tail beyond each root and each end of its interval, from common samples.

    `tilts` are joined by one for each level that none of them is near.
    """
    if trial.root_only:
        return Finding(roots, [Span(-math.inf, -math.inf, 0.0)] * len(roots))
    total = trial.total
    levels = [trial.level(root) for root in roots]
    centres = [level.value for level in levels]
    ends = [end for level in levels for end in (level.low, level.high)]
    known = {x: _without_sampling(total, x) for x in centres + ends}
    found = {x: tail for x, tail in known.items() if tail is not None}
    unknown = [x for x in known if x not in found]
    samples = 0
    if unknown:
        tilts = cover(total, unknown, tilts)
        if options.n is not None:
            options = replace(options, n=max(options.n // len(tilts), 2))
        elif options.rtol is None:
            options = replace(options, rtol=_default_rtol(levels[0], tilts))
        watched = max(len(set(centres) - set(found)), 1)
        spans, rounds = _run(total, tilts, unknown, watched, options)
        found.update(zip(unknown, spans, strict=True))
        samples = rounds * len(tilts)
    tails = [_combine(found[level.value], found[level.high], found[level.low]) for level in levels]
    return Finding(roots, tails, samples)


def cover(total: Sum, levels: Iterable[float], given: Sequence[Tilt] = ()) -> list[Tilt]:
    """Tilts such that each level is within a standard deviation of the mean under one of them."""
    tilts = list(given)
    for level in levels:
        if not any(t.reached and abs(level - t.mean) <= t.sd for t in tilts):
            tilt = total.tilt_to(level)
            if all(tilt.slope != other.slope for other in tilts):
                tilts.append(tilt)
    return tilts


def hazard(tilt: Tilt) -> float:
    """Roughly the rate at which the log tail falls at the tilt's mean: exact for a normal sum."""
    if not 0 < tilt.sd < math.inf:
        return 0.0
    depth = tilt.slope * tilt.sd
    if depth > 20:
        return tilt.slope
    ratio = math.exp(-depth * depth / 2) / math.erfc(depth / math.sqrt(2))
    return math.sqrt(2 / math.pi) * ratio / tilt.sd


def _without_sampling(total: Sum, level: float) -> Span | None:
    """The log tail outside the support, or so far out that no sample would carry any weight."""
    certain = total.certain_log_tail(level)
    if certain is not None:
        return Span(certain, certain, certain)
    if abs(level - total.mean) < _MAX_DEPTH * total.sd:
        return None
    tilt = total.tilt_to(level)
    if not (tilt.reached and abs(tilt.slope) * tilt.sd > _MAX_DEPTH):
        return None
    if level < total.mean:
        return Span(0.0, 0.0, 0.0)
    # The asymptote in section 5.3 of Lam (2012), whose last factor is all that is in doubt.
    bound = tilt.log_mgf - tilt.slope * level
    factor = math.log(tilt.slope * tilt.sd * math.sqrt(2 * math.pi))
    margin = factor + tilt.slope * (total.step or 0) + 1e-9 * abs(bound)
    return Span(bound - factor, bound - factor - margin, bound - factor + margin)


def _default_rtol(level: Span, tilts: Sequence[Tilt]) -> float:
    depth = min(tilt.slope * tilt.mean - tilt.log_mgf for tilt in tilts)
    if depth > _UNDERFLOW:  # only the logarithm is of use, and it needs fewer digits
        return DEFAULT_RTOL * min(depth / _UNDERFLOW, 10)
    root_error = hazard(tilts[0]) * (level.high - level.low) / 2
    # Without a tilt, samples are too dear to spend on more digits than usual.
    if root_error < 1e-6 or not all(tilt.reached for tilt in tilts):
        return DEFAULT_RTOL
    return min(max(_SHARE_OF_ROOT_ERROR * root_error, _MIN_RTOL), DEFAULT_RTOL)


def _run(
    total: Sum, tilts: Sequence[Tilt], levels: Sequence[float], watched: int, options: Options
) -> tuple[list[Span], int]:
    """Sample until the first `watched` levels are accurate enough."""
    job = TailJob.at(total, tilts, levels)
    reached = all(tilt.reached for tilt in tilts)

    def error(moments: Moments) -> float:
        spans = job.events.log_tails(moments)[:watched]
        worst = max(max(s.high - s.value, s.value - s.low) for s in spans)
        worst = worst if all(s.value > -math.inf for s in spans) else math.inf
        if (
            not reached
            and worst > FEW_HITS
            and moments.count * job.seconds_each > _PATIENCE_SECONDS
        ):
            raise ValueError(
                f"the sum passes {max(levels[:watched]):g} too rarely for sampling, because "
                f"summand {total.law!r} cannot be tilted that far: its tail is heavy, or ends with "
                "its table. Use method='auto', or count in larger units if that led here"
            )
        return worst

    moments = simulate(job, lambda sums, _: sums, options, pilot=_PILOT_ROUNDS, error=error)
    if options.n is not None and error(moments) > FEW_HITS:
        warn_of_few_hits("n")
    return job.events.log_tails(moments), moments.count


def warn_of_few_hits(option: str) -> None:
    warn(f"too few samples met the event for the interval to be trusted; raise {option}")


def _combine(centre: Span, lower: Span, upper: Span) -> Span:
    """Join the sampling error to the change in the tail across the root's interval."""
    if centre.value == -math.inf:
        return Span(-math.inf, -math.inf, max(centre.high, upper.high))
    low, high = -math.inf, upper.high
    if lower.value > -math.inf:
        low = centre.value - math.hypot(centre.value - lower.value, lower.value - lower.low)
    if upper.value > -math.inf:
        high = centre.value + math.hypot(upper.value - centre.value, upper.high - upper.value)
    return Span(centre.value, low, min(max(high, centre.value), 0.0))
