"""Sampling a request: which readings share their paths, and the intervals from those paths."""

from collections import defaultdict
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
    t_quantile,
)
from safestock._kernels import LANES
from safestock._kernels.arrays import IndexArray
from safestock.serial._problem.boundary import Boundary
from safestock.serial._problem.network import Network
from safestock.serial._problem.request import Reading, Request
from safestock.serial._simulation import level_strata
from safestock.serial._simulation.chernoff import Bounds, chernoff_bounds, refuse_heavy_tail
from safestock.serial._simulation.pacing import PacedReader
from safestock.serial._simulation.sampler import Sampler, Target, design_sampler
from safestock.serial._simulation.tilt_mixture import MAX_COMPONENTS

# Paths enough to hide Python's work on a block. It also spaces the groups' random streams.
_MAX_BLOCK = 1 << 14
# 16 MB of weights for each worker, however long the curve.
_MAX_BLOCK_NUMBERS = 1 << 21
# What the design's cut-offs and rounding in long walks may leave, as a share of the answer: about
# ten times the shortages that get no tilt of their own.
_RESIDUAL_ERROR = 1e-8


@dataclass(frozen=True)
class Pass:
    """One variant's run over a group's paths: which weights go, times what, to which output."""

    target: Target
    rows: IndexArray
    slots: IndexArray
    factors: FloatArray


@dataclass(frozen=True)
class Group:
    """Readings that are taken from the same paths. Its outputs are in units of `scales`."""

    sampler: Sampler
    passes: list[Pass]
    outputs: IndexArray
    scales: FloatArray

    def sample(self, seed: Seed, purpose: int, count: int) -> list[Moments]:
        counts, summaries = self.sampler.allocate(count), []
        for own, paths in enumerate(counts):
            batches = -(-paths // LANES)
            samples = np.zeros((len(self.outputs), batches * LANES))
            for each in self.passes:
                weights = self.sampler.weights(seed, purpose, counts, own, each.target)
                samples[each.rows] += each.factors[:, None] * weights[each.slots]
            summaries.append(Moments.of(samples, paths, cross=False))
            purpose += batches
        return summaries

    def errors(self, strata: list[Moments]) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The mean, its standard error, and three times the mean's response to one path that the
        run was too short to see: the rule of three."""
        n = sum(stratum.count for stratum in strata)
        mean = np.sum([stratum.mean * (stratum.count / n) for stratum in strata], axis=0)
        stderr = np.linalg.norm([s.stderr * (s.count / n) for s in strata], axis=0)
        sampler, unseen = self.sampler, np.zeros(len(mean))
        if sampler.is_steady:
            each_slot = np.minimum(
                sampler.spread * 3 / n, sampler.steady_spread * 3 / n + sampler.early
            )
        else:
            unseen = np.max([s.greatest - s.least for s in strata], axis=0) * 3 / n
            each_slot = np.full(len(sampler.spread), 0.3 / n)
        for each in self.passes:
            unseen[each.rows] = np.maximum(
                unseen[each.rows], np.abs(each.factors) * each_slot[each.slots]
            )
        return mean, stderr, unseen


@dataclass(frozen=True)
class Strata:
    """For each group, a summary of each component's paths."""

    groups: list[list[Moments]]

    def __add__(self, other: "Strata") -> "Strata":
        pairs = zip(self.groups, other.groups, strict=True)
        return Strata(
            [[a + b for a, b in zip(ours, theirs, strict=True)] for ours, theirs in pairs]
        )


@dataclass(frozen=True)
class SamplingJob:
    groups: list[Group]
    seconds_each: float
    block_size: int

    def __call__(self, seed: Seed, count: int) -> Strata:
        streams = _MAX_BLOCK // LANES + 4 * MAX_COMPONENTS
        return Strata(
            [group.sample(seed, i * streams, count) for i, group in enumerate(self.groups)]
        )


def prepare_sampling(
    request: Request,
    name: str,
    *,
    as_in_paper: bool = False,
    on: Network | None = None,
    bias: FloatArray | float = 0.0,
) -> PacedReader:
    """The paths may run `on` a network with other demand, which moves each output by `bias`."""
    network = on or request.network
    refuse_heavy_tail(network, name)
    constants = np.zeros(len(request.readings))
    groups = _design_groups(request, network, constants, as_in_paper)
    seconds = sum(len(group.passes) * group.sampler.seconds_each for group in groups) + 1e-8
    widest = max((len(group.outputs) for group in groups), default=1)
    # Python's share of a block grows with the passes, so blocks of many are made longer.
    passes = sum(len(group.passes) * len(group.sampler.components) for group in groups)
    most = min(_MAX_BLOCK, max(_MAX_BLOCK_NUMBERS // widest, 256))
    job = SamplingJob(
        groups, seconds, block_size_for(seconds / max(passes, 1), least=128, most=most)
    )
    known = request.combine(constants)

    def summarise(strata: Strata, n: int) -> Estimate[Any]:
        value, stderr, unseen, residual = known.copy(), *np.zeros((3, len(known)))
        for group, summaries in zip(groups, strata.groups, strict=True):
            mean, error, missed = (part * group.scales for part in group.errors(summaries))
            value[group.outputs] += mean
            stderr[group.outputs] = np.hypot(stderr[group.outputs], error)
            unseen[group.outputs] = np.hypot(unseen[group.outputs], missed)
            residual[group.outputs] += np.abs(mean) * (
                _RESIDUAL_ERROR + request.bias + group.sampler.overshoot.error
            )
        usual = t_quantile(n - 1) * stderr
        residual += bias + 1e-15 * request.constant_sizes + 1e-303
        margin = np.hypot(usual, unseen) - usual + residual
        return request.finish(sampled_estimate(value, stderr, n, name, margin=margin))

    # The usual pilot, unless that would take over a tenth of a second.
    pilot = min(max(int(0.1 / seconds), 128), 1024)
    return PacedReader(request, job, summarise, pilot)


def _design_groups(
    request: Request, whole: Network, constants: FloatArray, as_in_paper: bool
) -> list[Group]:
    """Group the readings, and write into `constants` the part of each that needs no paths."""
    terms = defaultdict(list)
    for output, index, factor in zip(*(part.tolist() for part in request.terms), strict=True):
        terms[index].append((output, factor))
    members = defaultdict(list)
    for index in terms:
        reading = request.readings[index]
        # Variants share their paths, so that differences are precise. Integrals along a curve
        # need levels of their own.
        apart = reading.level if request.is_curve and reading.kind in ("backlog", "unfilled") else 0
        members[reading.kind, reading.stage, reading.is_mean, apart].append(index)

    groups, designs = [], {}
    for (kind, stage, is_mean, _), indices in members.items():
        if (stage, kind == "miss") not in designs:
            network = whole.upstream(stage)
            network = network.delayed() if kind == "miss" else network
            designs[stage, kind == "miss"] = network, chernoff_bounds(network)
        network, bounds = designs[stage, kind == "miss"]
        readings = [request.readings[index] for index in indices]
        levels = np.array([reading.level for reading in readings])
        centre = levels[0] if is_mean or request.is_curve else request.base.level(0)
        cells = _cells(
            network,
            bounds,
            kind,
            np.unique(levels) if request.is_curve else np.array([centre]),
            float(levels.max() - centre),
        )
        constants[indices] = cells.constant
        if sampler := design_sampler(network, bounds, cells, as_in_paper=as_in_paper):
            separate = len(sampler.slots.log_scales) > 1
            slots = (
                np.searchsorted(cells.starts, levels)
                if separate
                else np.zeros(len(levels), np.intp)
            )
            targets = [
                _target(sampler, r, r.level - centre)
                for r in (readings[:1] if separate else readings)
            ]
            entries = [
                (0 if separate else i, output, slots[i], factor)
                for i, index in enumerate(indices)
                for output, factor in terms[index]
            ]
            groups.append(_group(sampler, targets, np.array(entries)))
    return groups


def _cells(
    network: Network, bounds: Bounds, kind: str, levels: FloatArray, room: float
) -> level_strata.Cells:
    if kind == "backlog":
        return level_strata.backlog_cells(network, bounds, float(levels[0]))
    if kind == "unfilled":
        return level_strata.unfilled_cells(network, float(levels[0]), max(room, 0.0))
    return level_strata.point_cells(levels)


def _target(sampler: Sampler, reading: Reading, shift: float) -> Target:
    boundary, columns = reading.variant.boundary(reading.stage), np.zeros((1, 4))
    if reading.kind == "miss":
        periods = (0.0, *(period + 1 for period in boundary.periods))
        boundary = Boundary(periods, (0.0, *boundary.heights), boundary.slope)
    network = reading.variant.network
    if network.is_random:
        network = network.upstream(reading.stage)
        columns = (network.delayed() if reading.kind == "miss" else network).columns[0]
    return sampler.target(boundary.knots, columns, shift)


def _group(sampler: Sampler, targets: list[Target], entries: FloatArray) -> Group:
    """`entries` has a row (target, output, slot, factor) for each term."""
    which, outputs, slots = entries[:, :3].astype(np.intp).T
    outputs, rows = np.unique(outputs, return_inverse=True)
    factors = entries[:, 3] * np.exp(sampler.slots.log_scales[slots])
    scales = np.full(len(outputs), 1e-308)
    np.maximum.at(scales, rows, np.abs(factors))
    factors /= scales[rows]
    passes = [
        Pass(target, rows[which == i], slots[which == i], factors[which == i])
        for i, target in enumerate(targets)
    ]
    return Group(sampler, passes, outputs, scales)
