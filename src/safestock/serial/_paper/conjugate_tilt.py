"""What the paper's tilting methods share: they answer one question, with one tilt."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from safestock._engine import (
    Estimate,
    FloatArray,
    Job,
    Moments,
    Options,
    cached_property,
    sampled_estimate,
    simulate,
    warn,
)
from safestock.laws import Law
from safestock.laws._internal import sampler
from safestock.serial._paper.constants import Constants, constants_of
from safestock.serial._problem.request import SERVICE, Reader, Request


@dataclass(frozen=True)
class Passage:
    """One service measure of one system. Kernels give it in units of exp(-tilt * centre)."""

    request: Request
    method: str
    kind: str
    level: float
    constants: Constants

    @cached_property
    def tilted(self) -> Law:
        return self.request.network.demand.tilt(self.constants.tilt)

    @cached_property
    def centre(self) -> float:
        return (
            self.level
            + self.constants.zetas[0]
            - self.constants.capacity * (self.kind == "unfilled")
        )

    def walk(self) -> tuple[FloatArray, float, float]:
        return sampler(self.tilted), self.constants.tilt, self.constants.capacity

    def periods(self, level: float) -> float:
        """About how long the tilted walk takes to pass a level."""
        climb = max(level + self.constants.zetas[1], 0) + math.sqrt(self.tilted.variance)
        return 1 + climb / (self.tilted.mean - self.constants.capacity)

    @cached_property
    def _conversion(self) -> tuple[float, float, float]:
        """The measure's constant, its factor on a kernel's mean, and its upper limit."""
        unit = self.request.network.demand.mean if self.kind == "unfilled" else 1
        scale = math.exp(min(-self.constants.tilt * self.centre, 700)) / unit
        sign = float(self.request.terms[2][0])
        return float(self.request.constants[0]), sign * scale, float(self.request.limits[0, 1])

    def estimate(self, mean: float, stderr: float, n: int) -> Estimate[float]:
        constant, factor, limit = self._conversion
        value, stderr = constant + factor * mean, abs(factor) * stderr
        return sampled_estimate(value, stderr, n, self.method, bounds=(0, limit))

    @cached_property
    def _least_n(self) -> float:
        """Below this, the relative-error bound allows an error as large as the answer."""
        bound = self.constants.error_bound("stockout")
        if self.kind == "unfilled":  # the last period's demand is one more early crossing
            bound *= math.exp(min(self.constants.tilt * self.constants.capacity / 2, 700))
        return bound * bound

    def vetted(self, estimate: Estimate[float]) -> Estimate[float]:
        """Where the tilt may have missed what matters, warn and fall back on the paper's bounds."""
        if estimate.n >= self._least_n:
            return estimate
        warn(
            f"method {self.method!r} may need n={self._least_n:.1g} or more here, as its tilt "
            f"seldom sees early shortages; with n={estimate.n:,} the value can be far off, so the "
            "interval is widened to the paper's bounds. Use method='simulation' or 'exact'"
        )
        constant, factor, _ = self._conversion
        ends = [constant + math.copysign(x, factor) for x in self.constants.bounds(self.kind)]
        return replace(estimate, low=min(estimate.low, *ends), high=max(estimate.high, *ends))


def single_passage(
    request: Request, method: str, kinds: tuple[str, ...], *, random_capacity: bool = False
) -> Passage:
    reading = request.readings[0]
    if request.shape or len(request.readings) > 1 or reading.is_mean or reading.kind not in kinds:
        measures = " or ".join(name for name, (kind, _, _) in SERVICE.items() if kind in kinds)
        raise ValueError(
            f"method {method!r} gives only one estimate at a time, of {measures}; "
            "use method='simulation' or 'exact' for anything else"
        )
    if request.network.is_random and not random_capacity:
        raise ValueError(f"method {method!r} needs fixed capacities; use method='simulation'")
    constants = constants_of(request.network, method)
    return Passage(request, method, reading.kind, reading.level, constants)


def plain_mean(moments: Moments) -> tuple[float, float]:
    mean, _, _, squares = moments.table[0, :4].tolist()
    return mean, math.sqrt(squares / (moments.count * (moments.count - 1)))


def reader_of(
    passage: Passage,
    job: Job[Moments],
    mean_and_error: Callable[[Moments], tuple[float, float]],
) -> Reader:
    def summarise(moments: Moments, n: int) -> Estimate[float]:
        return passage.estimate(*mean_and_error(moments), n)

    def run(options: Options) -> Estimate[Any]:
        error = passage.request.error_under(options)
        return passage.vetted(simulate(job, summarise, options, error=error))

    return run
