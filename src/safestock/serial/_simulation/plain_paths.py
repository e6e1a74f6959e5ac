"""Plain paths. They take any demand and capacities, and are quick unless shortages are rare."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from safestock._engine import (
    Estimate,
    FloatArray,
    Moments,
    Seed,
    block_size_for,
    sampled_estimate,
)
from safestock._kernels import LANES
from safestock._kernels import serial as kernels
from safestock._kernels.arrays import IndexArray
from safestock._kernels.interrupts import raise_deferred
from safestock.laws._internal import draw_seconds
from safestock.serial._problem.network import Network, packed_together
from safestock.serial._problem.request import Reading, Request
from safestock.serial._simulation.pacing import PacedReader

# What a probe of forward.pxd sums, and the periods in one of its chunks.
READINGS = ("stockout", "miss", "backlog", "unfilled")
CHUNK = 32
# A warm-up lasts this many relaxation times, var(D - C) / E(D - C)^2; about e^-20 of the start
# is then left under a light tail.
_WARM_UP = 40
# The least run is 64 paths of five warm-ups, which at this length takes about a minute.
MAX_WARM_UP = 2e7
# The chunks in a path: warm-ups, so that little is wasted, and a least number, so that a path's
# mean is nearly normal.
_WARM_UPS_IN_PATH, _LEAST_LENGTH = 4, 16
# A share of short periods that a few million plain periods measure to some 5%.
COMMON_SHORTAGE = 1e-3
# Beyond this warm-up the fewest plain paths take longer than tilted ones.
_SHORT_WARM_UP = 20_000


def relaxations(network: Network) -> float:
    """How many relaxation times a warm-up lasts. A heavy tail forgets its start more slowly."""
    demand = network.demand
    if math.isinf(demand.variance):
        raise ValueError(f"demand {demand!r} has infinite variance, so no interval would hold")
    skew = 0 if demand.tilt_limit else 10 * math.sqrt(demand.variance) / demand.mean
    return _WARM_UP * (1 + skew)


def relaxation_time(network: Network) -> float:
    demand, laws = network.demand, network.capacity_laws
    variances = demand.variance + np.array([law.variance if law else 0 for law in laws])
    return float((variances / (network.mean_capacities - demand.mean) ** 2).max())


def warm_up(network: Network) -> int:
    waiting = relaxations(network) * relaxation_time(network)
    return math.ceil(float(network.reach[1].max()) + 10 + waiting)


def suit_plain_paths(network: Network, shortage: float) -> bool:
    """Whether a search should steer by them."""
    return not network.demand.tilt_limit or (
        network.is_random and shortage >= COMMON_SHORTAGE and warm_up(network) <= _SHORT_WARM_UP
    )


@dataclass(frozen=True)
class Paths:
    """A `Plant` of forward.pxd, and the chunks of a path's warm-up and of what follows it."""

    plant: tuple[FloatArray, FloatArray, float, float]
    warm_up: int
    length: int
    draw_seconds: float  # for one period

    @classmethod
    def of(cls, network: Network) -> "Paths":
        if (periods := warm_up(network)) > MAX_WARM_UP:
            raise too_slow_to_settle()
        laws = [network.demand, *network.random_laws]
        samplers, starts = packed_together(laws)
        places, stages = iter(starts[1:].tolist()), []
        for parent, lead_time, law in zip(
            network.parents, network.lead_times, network.capacity_laws, strict=True
        ):
            own = law and (next(places), law.mean, law.variance, law.mean - law.support[0])
            stages.append((parent, lead_time, *(own or (-1, 0, 0, 0))))
        plant = np.array(stages, dtype=np.float64), samplers, network.step or 0.0, network.slack
        chunks = -(-periods // CHUNK)
        length = max(_WARM_UPS_IN_PATH * chunks, _LEAST_LENGTH)
        return cls(plant, chunks, length, sum(map(draw_seconds, laws)))

    def seconds_each(self, variants: int, probes: int) -> float:
        steps = len(self.plant[0]) * (variants + 1) + probes
        return CHUNK * (self.warm_up + self.length) * (self.draw_seconds + 0.5e-9 * steps)


def too_slow_to_settle() -> ValueError:
    return ValueError(
        f"at this load the shortfalls take over {MAX_WARM_UP:,.0f} periods to settle, which is "
        "too long to simulate; raise the least capacity"
    )


@dataclass(frozen=True)
class PlainJob:
    """Returns the moments of the outputs."""

    paths: Paths
    variants: FloatArray
    probes: FloatArray
    rows: IndexArray  # of each reading among the kernel's totals
    terms: tuple[IndexArray, IndexArray, FloatArray]
    outputs: int

    @property
    def seconds_each(self) -> float:
        return self.paths.seconds_each(len(self.variants), len(self.probes))

    @property
    def block_size(self) -> int:
        return block_size_for(self.seconds_each, most=1 << 11)

    def __call__(self, seed: Seed, count: int) -> Moments:
        paths, (outputs, readings, factors) = self.paths, self.terms
        totals = len(READINGS) * len(self.probes) + self.variants.size // 2
        found = np.empty((totals, -(-count // LANES) * LANES))
        if kernels.forward.means(
            paths.plant, self.variants, self.probes, seed, paths.warm_up, paths.length, found
        ):
            raise_deferred()
            raise ValueError(
                "so many stages with such lead times would take too much memory to simulate "
                "with their derivatives; shorten the line or the lead times"
            )
        samples = np.zeros((self.outputs, found.shape[1]))
        np.add.at(samples, outputs, factors[:, None] * found[self.rows[readings]])
        return Moments.of(samples, count, cross=False)


def prepare_plain(request: Request, name: str) -> PacedReader:
    network, paths = request.network, Paths.of(request.network)
    outputs, readings, factors = request.terms
    kinds = np.array([reading.kind for reading in request.readings], dtype=str)
    factors = factors / np.where(kinds == "unfilled", network.demand.mean, 1)[readings]
    terms = outputs, readings, factors
    job = PlainJob(paths, *_trial(request.readings, network), terms, len(request.constants))

    def summarise(moments: Moments, n: int) -> Estimate[Any]:
        spells, unseen = _spells(request, n * CHUNK * paths.length), np.zeros(job.outputs)
        np.maximum.at(unseen, outputs, np.abs(factors) * spells / (CHUNK * paths.length))
        # The rule of three, for paths as far out as the worst one seen, or with one more spell.
        skew = np.abs(moments.greatest + moments.least - 2 * moments.mean)
        margin = 3 * np.maximum(skew, unseen) / n + request.bias * np.abs(moments.mean)
        margin += 1e-12 * request.constant_sizes
        return request.finish(
            sampled_estimate(moments.mean, moments.stderr, n, name, margin=margin)
        )

    return PacedReader(request, job, summarise, pilot=min(max(job.block_size, 2 * LANES), 256))


def _spells(request: Request, periods: int) -> FloatArray:
    """Roughly what one spell of shortage adds to each term's total, in a run of this length."""
    network, demand = request.network, request.network.demand
    variance = demand.variance + max((law.variance for law in network.random_laws), default=0)
    sd, capacity = math.sqrt(variance) or network.spread, float(network.mean_capacities.min())
    length = np.full(len(request.readings), 2 + relaxation_time(network))
    depth = sd * np.sqrt(length)
    if not demand.tilt_limit:  # the worst spell may follow from one huge demand
        huge = demand.quantile(1 - max(1 / periods, 1e-15))
        excess = np.maximum(huge - np.array([reading.level for reading in request.readings]), 0)
        length, depth = length + excess / (capacity - demand.mean), depth + excess / 2
    outputs, readings, _ = request.terms
    kinds = np.array([reading.kind for reading in request.readings], dtype=str)[readings]
    length, depth = length[readings], depth[readings]
    # Variants on the same paths are never further apart than this, so most of a spell cancels.
    apart = request.shifts[0, outputs] + length * request.shifts[1, outputs]
    spells: FloatArray = np.select(
        [kinds == "backlog", kinds == "unfilled"],
        [length * np.minimum(depth, apart), length * np.minimum(max(sd, demand.mean), apart)],
        np.maximum(length * np.minimum(apart / depth, 1), 1),
    )
    return spells


def _trial(readings: list[Reading], network: Network) -> tuple[FloatArray, FloatArray, IndexArray]:
    """The distinct variants and probes, and where each reading is among the kernel's totals."""
    numbers: dict[tuple[float, ...], int] = {}

    def number(variant: Network) -> int:
        row = 0.0, *variant.gaps[1:].tolist(), *variant.mean_capacities.tolist()
        return numbers.setdefault(row, len(numbers))

    number(network)  # the others differ least from this one
    own = [(number(reading.variant.network), reading) for reading in readings]
    probes = {(i, reading.level) for i, reading in own if not reading.is_mean}
    places = {probe: i for i, probe in enumerate(sorted(probes or {(0, 0.0)}))}
    rows = [
        len(READINGS) * len(places) + i * len(network) + reading.stage
        if reading.is_mean
        else len(READINGS) * places[i, reading.level] + READINGS.index(reading.kind)
        for i, reading in own
    ]
    return np.array(list(numbers)), np.array(list(places)), np.array(rows, dtype=np.intp)
