"""The stockout probability from the tilted walk at its first passage (section 4.1)."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from safestock._engine import FloatArray, Moments, Seed, block_size_for
from safestock._kernels import LANES
from safestock._kernels import serial as kernels
from safestock._stored import Stored
from safestock.laws._internal import draw_seconds
from safestock.serial._paper.conjugate_tilt import plain_mean, reader_of, single_passage
from safestock.serial._problem.arguments import checked_point
from safestock.serial._problem.differences import SIMULATED_STEP
from safestock.serial._problem.method import SerialMethod, measure_request
from safestock.serial._problem.network import Network
from safestock.serial._problem.request import Reader, Request
from safestock.serial._simulation.sampling import prepare_sampling

# 32 MB for each array along the boundary.
_MAX_BOUNDARY_PERIODS = 1 << 22
# At 2 ns each that is half an hour, in one call of an objective.
_MAX_TILTED_PERIODS = 1e12


@dataclass(frozen=True)
class Tilted(SerialMethod):
    """The stockout probability from the tilted walk at its first passage (section 4.1)."""

    name: ClassVar[str] = "tilted"

    def _reader(self, request: Request) -> Reader:
        passage = single_passage(request, "tilted", ("stockout",), random_capacity=True)
        if request.network.is_random:
            return prepare_sampling(request, "tilted", as_in_paper=True)
        boundary = request.network.boundary
        if boundary.settles_at > _MAX_BOUNDARY_PERIODS:
            raise ValueError(
                f"method 'tilted' tabulates the boundary, which here takes {boundary.settles_at:,} "
                f"periods to settle (limit {_MAX_BOUNDARY_PERIODS:,}); use method='simulation'"
            )
        periods = np.arange(max(boundary.settles_at, 1) + 1.0)
        excess = boundary.at(periods) - boundary.slope * periods
        job = PassageJob(
            *passage.walk(),
            heights=passage.level + request.network.slack + excess,
            rise=_even_rise(excess),
            centre=passage.centre,
            seconds_each=passage.periods(passage.level) * (draw_seconds(passage.tilted) + 5e-10),
        )
        return reader_of(passage, job, plain_mean)


@dataclass(frozen=True)
class PassageJob:
    law: FloatArray
    tilt: float
    capacity: float
    heights: FloatArray
    rise: float
    centre: float
    seconds_each: float

    @property
    def block_size(self) -> int:
        return block_size_for(self.seconds_each, least=1024)

    def __call__(self, seed: Seed, count: int) -> Moments:
        out = np.empty((1, count + LANES))
        kernels.passage.weights(
            self.law,
            seed,
            count,
            self.tilt,
            self.capacity,
            self.heights,
            self.rise,
            self.centre,
            out,
        )
        return Moments.of(out, count)


def _even_rise(excess: FloatArray) -> float:
    """The constant change by which the heights reach their last value, or NaN if there is none."""
    rise, ends = float(excess[1]), sorted([0.0, float(excess[-1])])
    even = np.clip(rise * np.arange(len(excess)), ends[0], ends[1])
    fits = rise * excess[-1] >= 0 and np.abs(even - excess).max() <= 1e-13 * np.abs(excess).max()
    return rise if fits else math.nan


@dataclass(frozen=True)
class TiltedObjective(Stored):
    """The paper's stockout estimator and its differences, in one call of a kernel."""

    law: FloatArray
    tilt: float
    capacity: float
    lines: FloatArray
    steps: tuple[float, float]
    slack: float
    highest: float
    seed: Seed
    n: int

    def __call__(self, levels: ArrayLike) -> tuple[float, FloatArray]:
        given = np.ascontiguousarray(checked_point(levels, len(self.lines)))
        listed = given.tolist()
        if min(listed) < 0 or max(listed) > self.highest:
            raise ValueError(
                f"method 'tilted' takes levels from 0 to {self.highest:.3g} here, got {listed}; "
                "give the optimiser bounds, or use method='exact'"
            )
        sums = np.zeros(len(listed) + 1)
        kernels.passage.differences(
            self.law, self.seed, self.n, self.tilt, self.capacity, self.lines, given, *self.steps,
            self.slack, np.empty((2 * len(listed) + 1, LANES)), sums,
        )  # fmt: skip
        return float(sums[0]) / self.n, sums[1:] / (self.n * sum(self.steps))


def tilted_objective(network: Network, measure: str, n: int, seed: Seed) -> TiltedObjective:
    passage = single_passage(measure_request(network, measure), "tilted", ("stockout",))
    lines = np.column_stack([*network.reach, network.slopes(network.capacities)])
    step = SIMULATED_STEP * min(1 / passage.constants.tilt, 4 * network.spread)
    steps = (network.step, 0.0) if network.step else (step, step)
    highest = _MAX_TILTED_PERIODS / n * (passage.tilted.mean - passage.constants.capacity)
    return TiltedObjective(
        *passage.walk(), lines[list(network.order)], steps, network.slack, highest, seed, n
    )
