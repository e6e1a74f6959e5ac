"""Derivatives in levels and capacities, as differences between variants of one network.

The variants share one discretisation, or the same random numbers.
"""

import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from safestock._common import Question
from safestock._engine import Estimate, half_width
from safestock._engine.budget import ROUGHNESS
from safestock.serial._problem.boundary import Boundary
from safestock.serial._problem.network import Network
from safestock.serial._problem.request import VECTORS, Request, Variant, costs_of

# Steps are shares of the distance over which a measure changes by a factor of e, and bias a
# derivative by step² / 3. This one balances that against rounding, 1e-12 / step.
EXACT_STEP = 1e-4
# Noise calls for a long step; this one's bias, 0.2%, is a fifth of the default `rtol`.
SIMULATED_STEP = 0.08


class Moved(Variant):
    """One level or capacity changed by a finite amount."""

    def __init__(self, network: Network, wrt: str, stage: int, change: float) -> None:
        move = change * (np.arange(len(network)) == stage)
        self._nominal = network.nominal_levels + move * (wrt == "base_stock")
        moved = replace(network, capacities=network.capacities + move * (wrt == "capacity"))
        super().__init__(moved.with_levels(self._nominal))

    def out_of_reach(self, stage: int) -> float:
        return float(self._nominal[stage] - self.network.levels[stage])


class Direction:
    """How fast each r_n changes as one level or capacity starts to rise."""

    def __init__(self, base: Variant, wrt: str, stage: int) -> None:
        network = base.network
        self.base, self.stage = base, stage
        self.size = 1e-8 * max(float(network.levels.max()), network.spread)
        self.nudged = Moved(network, wrt, stage, self.size)
        self._rates: dict[int, tuple[Any, float] | None] = {}

    def level_rate(self, stage: int) -> float:
        return float(round((self.nudged.level(stage) - self.base.level(stage)) / self.size))

    def rates(self, stage: int) -> tuple[Any, float] | None:
        """The rates at the knots and of the final slope; None if the boundary does not move."""
        network = self.base.network
        if stage not in self._rates:
            self._rates[stage] = None
            if stage <= self.stage < network.subtree_ends[stage] or self.level_rate(stage):
                boundary = self.base.boundary(stage)
                periods = np.append(boundary.periods, boundary.periods[-1] + 1)
                periods = periods if boundary.slope < math.inf else periods[:-1]
                before, after = (
                    part.lines(periods, part.capacities).min(axis=-1)
                    for part in (network.upstream(stage), self.nudged.network.upstream(stage))
                )
                rates = np.round((after - before) / self.size)
                slope = rates[-1] - rates[-2] if boundary.slope < math.inf else 0.0
                self._rates[stage] = (
                    (rates[: len(boundary.periods)], slope) if rates.any() else None
                )
        return self._rates[stage]

    def room(self) -> tuple[float, float]:
        """How far one can go down and up before a level or a rise would turn negative."""
        network = self.base.network
        down, up = self.base.level(0) if self.level_rate(0) else math.inf, math.inf
        for stage in range(self.stage + 1):
            if (rates := self.rates(stage)) is not None:
                rises, changes = np.diff(self.base.boundary(stage).heights), np.diff(rates[0])
                down = min(down, (rises[changes > 0] / changes[changes > 0]).min(initial=math.inf))
                up = min(up, (rises[changes < 0] / -changes[changes < 0]).min(initial=math.inf))
        return (0.0 if self.nudged.out_of_reach(self.stage) else down), max(
            up, 1e-7 * network.spread
        )


class Extended(Variant):
    """A move along a Direction in which every period keeps to its line, so no kink is crossed."""

    def __init__(self, direction: Direction, change: float) -> None:
        super().__init__(direction.base.network)
        self._direction, self._change = direction, change

    def level(self, stage: int) -> float:
        return self._direction.base.level(stage) + self._change * self._direction.level_rate(stage)

    def out_of_reach(self, stage: int) -> float:
        return self._change * round(
            self._direction.nudged.out_of_reach(stage) / self._direction.size
        )

    def _build_boundary(self, stage: int) -> Boundary:
        boundary, rates = self._direction.base.boundary(stage), self._direction.rates(stage)
        if rates is None:
            return boundary
        heights = np.maximum.accumulate(boundary.heights + self._change * rates[0])
        return Boundary(
            boundary.periods, tuple(heights.tolist()), boundary.slope + self._change * rates[1]
        )


def scales_of_change(network: Network) -> dict[str, float]:
    """The changes of a level and of a capacity that alter a measure by about a factor of e."""
    demand, level = network.demand, float(network.levels[0])
    sd = math.sqrt(demand.variance) if demand.variance < math.inf else network.spread
    sd, periods = sd or network.spread, network.lead_times[0] + 1
    rarity = max((level - periods * demand.mean) / (sd * periods), 1.0)
    by_level = max(sd / min(rarity, 30), 1 / demand.tilt_limit if demand.tilt_limit else 0)
    by_level = min(by_level, sd)
    headroom = float(network.mean_capacities.min()) - demand.mean
    build_up = 1 + (float(network.levels.max()) + sd * sd / headroom) / headroom
    return {
        "base_stock": by_level,
        "capacity": min(by_level, sd * max(sd / headroom, 1) / build_up, headroom),
    }


def _stencil(
    base: Variant, wrt: str, stage: int, step: float, central: bool
) -> list[tuple[float, Variant]]:
    network = base.network
    if wrt == "capacity" and math.isinf(network.capacities[stage]):
        return []
    if network.step is not None:
        return [
            (1 / network.step, Moved(network, wrt, stage, network.step)),
            (-1 / network.step, base),
        ]
    if network.is_random or not network.demand.tilt_limit:  # plain paths know no boundaries
        suppliers = network.gaps[np.array(network.parents) == stage]
        up = suppliers.min(initial=math.inf) if wrt == "base_stock" else math.inf
        down = network.gaps[stage] if wrt == "base_stock" and up else 0.0
        up = up or math.inf
        # Branches often tie, which is a kink that a central difference would average over.
        central = central and len(set(network.parents)) == len(network)

        def variant(change: float) -> Variant:
            return Moved(network, wrt, stage, change)
    else:
        direction = Direction(base, wrt, stage)
        down, up = direction.room()

        def variant(change: float) -> Variant:
            return Extended(direction, change)

    if central and min(down, up) >= step:
        return [(0.5 / step, variant(step)), (-0.5 / step, variant(-step))]
    step = min(step * (0.7 if central else 1), up / 2)
    return [(-1.5 / step, base), (2 / step, variant(step)), (-0.5 / step, variant(2 * step))]


def gradient_request(network: Network, question: Question, share: float) -> Request:
    """`share` sets the step. Each entry's row has its value, if wanted, then its derivatives."""
    (measure,), first = question.measures, int(question.with_values)
    entries, width = (
        network.order if measure in VECTORS else (0,),
        first + len(network) * len(question.wrt),
    )
    request = Request(network, (len(entries), width) if measure in VECTORS else (width,))
    request.gradient_parts[measure] = np.s_[..., first:]
    if question.with_values:
        request.parts[measure] = np.s_[..., 0]
        for row, stage in enumerate(entries):
            request.ask(row * width, measure, stage)
    scales = scales_of_change(network)
    for column, (wrt, moved) in enumerate(itertools.product(question.wrt, network.order), first):
        step = share * scales[wrt]
        span = network.step or 2 * step
        request.shifts[:, column::width] = [[0], [span]] if wrt == "capacity" else [[span], [0]]
        for factor, variant in _stencil(request.base, wrt, moved, step, share > EXACT_STEP):
            for row, stage in enumerate(entries):
                request.add_measure(row * width + column, measure, variant, factor, stage)
    request.bias = 0.0 if network.step else share * share / 3
    request.error, request.roughness[:] = _error_against_largest, ROUGHNESS
    if measure == "cost":  # near the optimum every derivative is nil, and no measure of the error
        request.floors[:] = costs_of(network).sum()
    return request


def _error_against_largest(estimate: Estimate[Any], floors: Any, roughness: Any) -> float:
    reach = float(np.max(np.ravel(half_width(estimate)) / roughness))
    size = float(np.abs(estimate.value).max())
    return reach / max(size, float(np.max(floors)), 1e-300) if reach > 1e-300 else 0.0
