"""The method "simulation": independent paths in SIMD lanes, and intervals from their sums."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from safestock._common import Answer, Estimates, Run, Target
from safestock._common.least_level import steering_error
from safestock._engine import (
    FloatArray,
    Moments,
    Options,
    Seed,
    TooMuchWorkError,
    block_size_for,
    cached_property,
    relative_error,
    sampled_estimate,
    settling_error,
    simulate,
    warn,
)
from safestock._engine.budget import PATIENCE_SECONDS, ROUGHNESS
from safestock._kernels import LANES
from safestock._kernels import lost_sales as kernels
from safestock._kernels.interrupts import raise_deferred
from safestock.laws._internal import draw_seconds
from safestock.lost_sales._problem.case import CAPS, Case, by_day
from safestock.lost_sales._problem.differences import Differences
from safestock.lost_sales._problem.method import LostSalesMethod
from safestock.lost_sales._problem.shop import (
    CONSTANT,
    HELD,
    LOST,
    ORDERS,
    SHARES,
    SHORT,
    SHORTAGES,
    WASTED,
    bounds_of,
)

# About a second for all lanes, before anything is seen.
MAX_WARM_UP = 10_000_000
# A long run needs a smaller bias, so at least this share of it goes unseen.
WARM_UP_SHARE = 1 / 64
# A kernel's stretch is the fewest whole cycles that make this many periods.
STRETCH = 32
# In `evaluate`, a share, or a rate beside the mean demand, is not chased below this size.
_SMALL = 0.01


@dataclass(frozen=True)
class Simulation(LostSalesMethod):
    """Long-run values from 32 or more independent paths, for any demand.

    Gradients compare nearby policies on the same paths. They are pathwise where that is unbiased;
    with a reorder point or packs, and for shares of periods, they take wider steps.
    """

    name: ClassVar[str] = "simulation"

    def _run(self, case: Case, measures: tuple[str, ...], nearby: Differences | None = None) -> Run:
        job, first, shop = _Paths.of(case, measures[0], nearby), measures[0], case.shop

        def error(answer: Answer, asked: bool) -> float:
            if nearby:  # a slope that is nearly nil, as at an optimum, is judged by the measure
                sizes = {"cost": answer.values["cost"].value, "on_hand": shop.mean}
                size = sizes.get(first, 5 * _SMALL * (1 if first in SHARES else shop.mean))
                floor = size / (shop.mean + shop.spread) / 2
                return relative_error(answer.gradients[first], 0.0 if asked else floor)
            small = 0.0 if asked or len(measures) == 1 else _SMALL
            floors = {"cost": 0.0} | dict.fromkeys(SHARES, small)
            return max(
                relative_error(answer.values[name], floors.get(name, small * shop.mean))
                for name in measures
            )

        return lambda options: job.run(options, lambda found: error(found, bool(options.rtol)))

    def _beside(self, case: Case, target: Target, options: Options) -> Estimates:
        name = SHORTAGES[target.measure]
        job, aim = _Paths.of(case, name, None), options.rtol or options.aim

        def error(answer: Answer) -> float:
            found = answer.values[name]
            strict = steering_error(found, target.allowed, aim)
            if not options.rtol:
                spent = found.n * job.seconds_each * options.runs / PATIENCE_SECONDS
                strict = settling_error(strict, strict / ROUGHNESS, aim, spent)
            return strict

        return job.run(options, error).values


def period_seconds(case: Case, policies: int = 1) -> float:
    """Roughly what one period costs in one lane."""
    shop = case.shop
    by_batch = shop.freshest or case.table or case.row[0]
    steps = 1 + shop.life * (0.4 if by_batch else 0.02)
    steps *= 1 + 0.5 * shop.lead if case.row[0] else 1
    steps += 8 * (1 + shop.lead + shop.life) if case.table else shop.lead / STRETCH / 4
    choices = 10 + min(shop.mean, 100) if shop.mixed and shop.whole else 0
    return max(map(draw_seconds, shop.laws)) + 1e-9 * (choices + steps * policies)


def warm_up(case: Case) -> int:
    if case.warm_up > MAX_WARM_UP:
        raise TooMuchWorkError(
            f"this policy needs about {case.warm_up:.2g} periods to forget its start, and a "
            f"simulation allows {MAX_WARM_UP:,}; move max_order away from the mean demand, lower "
            "the levels, or count in longer periods"
        )
    return math.ceil(case.warm_up)


def follow(
    case: Case, rows: FloatArray, seed: Seed, unseen: int, periods: int
) -> tuple[int, FloatArray]:
    """The periods of a lane, and the means by policy, basic and lane, with 1 for the constant."""
    status, periods, means = kernels.policies.paths(*case.packed, rows, seed, unseen, periods)
    raise_deferred()
    if status:
        raise TooMuchWorkError(
            f"following {len(rows):,} policies at once would take too much memory; "
            "ask for fewer derivatives"
        )
    means[:, CONSTANT] = 1.0
    return periods, means


@dataclass(frozen=True)
class _Paths:
    """A lane's sums are the basics, its periods in the constant's place, and any derivatives."""

    case: Case
    measure: str
    rows: FloatArray
    mix: FloatArray  # of the rows, for each derivative
    warm_up: int
    seconds_each: float
    block_size: int

    @classmethod
    def of(cls, case: Case, measure: str, nearby: Differences | None) -> "_Paths":
        rows, mix = (nearby.rows(), nearby.weights()) if nearby else (case.row[None], np.empty(0))
        unseen, seconds = warm_up(case), period_seconds(case, len(rows))
        if any(math.isinf(law.variance) for law in case.shop.laws):
            warn("demand has an infinite variance, so intervals of lost sales are too narrow")
        # A lane runs for 16 warm-ups, so that about 6% of the work is thrown away.
        block = max(block_size_for(seconds, most=1 << 22), 16 * LANES * unseen)
        return cls(case, measure, rows, mix, unseen, seconds, block)

    def __call__(self, seed: Seed, count: int) -> Moments:
        periods = -(-count // LANES)
        unseen = max(self.warm_up, int(WARM_UP_SHARE * periods))
        periods, means = follow(self.case, self.rows, seed, unseen, periods)
        sums = means[0]
        if len(self.mix):
            sums = np.vstack([sums, self.mix @ (self.case.shop.weights[self.measure] @ means)])
        return Moments.of(periods * sums)

    def run(self, options: Options, error: Callable[[Answer], float]) -> Answer:
        pilot = LANES * max(1024, 2 * self.warm_up)
        return simulate(self, self._summarise, options, pilot=pilot, error=error)

    def _summarise(self, moments: Moments, n: int) -> Answer:
        shop, dof, periods = self.case.shop, moments.count - 1, moments.mean[CONSTANT]
        means, seen = moments.mean / periods, periods * moments.count
        slopes = np.eye(len(means)) / periods  # of those ratios, in the sums
        slopes[:, CONSTANT] -= means / periods
        basics, errors = means[: CONSTANT + 1], moments.stderr_of(slopes)
        errors[CONSTANT] = 0.0

        # Few events make a skewed mean. As in the score interval of a count, allow for two more,
        # and for three runs in all: the one seen may be tiny, above all at a level tuned on it.
        rare, spreads = basics.copy(), errors[: CONSTANT + 1]
        rare[[SHORT, ORDERS]] = np.minimum(rare, 1 - rare)[[SHORT, ORDERS]]
        skew = np.minimum(spreads / np.maximum(rare, 1e-300), 1)
        missed = np.maximum(3 * self._event_sizes / seen - rare, 0)
        margins = 2 * skew * spreads + missed + 1e-13 * basics

        weights = np.array(list(shop.weights.values()))
        parts = weights @ basics, moments.stderr_of(weights @ slopes[: CONSTANT + 1])
        values = {
            name: sampled_estimate(
                value, stderr, n, Simulation.name, dof=dof, margin=margin, bounds=bounds_of(name)
            )
            for name, value, stderr, margin in zip(
                shop.weights, *parts, abs(weights) @ margins, strict=True
            )
        }
        if not len(self.mix):
            return Answer(values, {})
        each, stderrs = abs(shop.weights[self.measure]), errors[CONSTANT + 1 :]
        skewed = (each * spreads) @ skew / max(each @ spreads, 1e-300)
        unmoved = 3 * (each @ self._event_sizes) * (stderrs == 0) / seen
        margin = 3 * skewed * stderrs + (each @ (missed + 1e-9 * basics) + unmoved) / shop.spread
        gradient = sampled_estimate(
            means[CONSTANT + 1 :], stderrs, n, Simulation.name, dof=dof, margin=margin
        )
        return Answer(values, {self.measure: gradient})

    @cached_property
    def _event_sizes(self) -> FloatArray:
        """What one run of a rare event adds to each basic; 0 where there can be none."""
        case, shop, sizes = self.case, self.case.shop, np.zeros(CONSTANT + 1)
        depth, most = shop.spread * max(shop.spread / shop.mean, 1), by_day(case.row).min(axis=1)
        greatest = max(law.support[1] for law in shop.laws)
        covered = most[:CAPS].min() >= (shop.lead + 1) * greatest and most[CAPS] >= greatest
        if shop.life or case.table or case.row[0] or not (covered and greatest < math.inf):
            sizes[[LOST, SHORT]] = (1 + shop.lead / 2) * np.array([depth, 1.0])
        if case.table or most.min() > 0 or shop.days > 1:
            sizes[[HELD, WASTED, ORDERS]] = depth * (shop.life != 1), depth * (shop.life > 0), 1.0
        return sizes
