"""An importance sampler for one kind of reading of one stage, in a network and its variants."""

import math
from dataclasses import dataclass, replace

import numpy as np

from safestock._engine import FloatArray, Seed
from safestock._kernels import LANES
from safestock._kernels import serial as kernels
from safestock._kernels.arrays import IndexArray
from safestock.laws._internal import draw_seconds, sampler
from safestock.serial._problem.network import Network, packed_together
from safestock.serial._simulation import level_strata
from safestock.serial._simulation.capacity_routes import bottleneck_route, with_routes
from safestock.serial._simulation.chernoff import LOG_UNDERFLOW, Bounds
from safestock.serial._simulation.overshoot import Overshoot, no_overshoot, overshoot_tables
from safestock.serial._simulation.tilt_mixture import Component, choose_components

# The design holds every tilt and period at each of these, and near levels want the same tilts.
_DESIGN_LEVELS = 24
_NO_TURNS = np.zeros((1, 1, 4))


@dataclass(frozen=True)
class Target:
    """One variant as the kernel sees it: a boundary, or columns, and a shift of all levels."""

    knots: FloatArray
    columns: FloatArray
    shift: float


@dataclass(frozen=True)
class Sampler:
    """All lengths are in `unit`, which is the step of discrete demand and otherwise 1."""

    unit: float
    lattice: bool
    slack: float  # as in `Network`, and in its unit
    components: list[Component]
    laws: list[FloatArray]
    overshoot: Overshoot
    slots: level_strata.Slots
    turns: FloatArray
    capacity_laws: FloatArray
    law_starts: IndexArray  # [component, capacity, plain or tilted]
    seconds_each: float
    # Weights that a run may never have seen lie within `spread` of those it has. Apart from
    # `steady_spread`, they come from early crossings, which add at most `early` to the mean.
    spread: FloatArray
    steady_spread: float
    early: FloatArray

    @property
    def is_steady(self) -> bool:
        return (
            len(self.components) == 1
            and self.components[0].is_conjugate
            and not self.law_starts.size
        )

    def target(self, knots: FloatArray, columns: FloatArray, shift: float) -> Target:
        """`knots` is used for fixed capacities and `columns` for random ones."""
        per_unit = 1 / self.unit
        return Target(
            knots * [1, per_unit, per_unit],
            columns * [1, per_unit, per_unit, 1],
            (shift + self.slack) * per_unit,
        )

    def allocate(self, count: int) -> list[int]:
        """Paths for each component: its share of them, but at least two."""
        spare = max(count - 2 * len(self.components), 0)
        ends = np.round(spare * np.cumsum([part.share for part in self.components]))
        return [2 + int(paths) for paths in np.diff(ends, prepend=0)]

    def weights(
        self, seed: Seed, purpose: int, counts: list[int], own: int, target: Target
    ) -> FloatArray:
        """The weights of one component's paths, as [reading, path], padded to whole batches."""
        mixture = np.array(
            [
                (part.tilt * self.unit, part.cumulant, math.log(count / sum(counts)), part.life)
                for part, count in zip(self.components, counts, strict=True)
            ]
        ).T.copy()
        rows = kernels.crossing.scratch_rows(
            len(self.slots.first_piece) - 1,
            len(counts),
            len(target.columns),
            self.law_starts.shape[1],
        )
        out = np.zeros((len(self.slots.log_scales), -(-counts[own] // LANES) * LANES))
        overshoot = self.overshoot
        kernels.crossing.weights(
            self.laws[own], seed, purpose, counts[own], own, mixture, 1 / self.unit, self.lattice,
            overshoot.conditional, overshoot.tables, overshoot.start, overshoot.density,
            self.slots.pieces, self.slots.first_piece, target.shift, target.knots, target.columns,
            self.turns, self.capacity_laws, self.law_starts[own], np.zeros((rows, LANES)), out,
        )  # fmt: skip
        return out


def design_sampler(
    network: Network, bounds: Bounds, cells: level_strata.Cells, *, as_in_paper: bool = False
) -> Sampler | None:
    """A sampler for the cells, or None if what it would estimate underflows or is zero.

    `as_in_paper` keeps to the conjugate tilt and does not integrate out the crossing demand.
    """
    if not len(cells.starts):
        return None
    are_points = not cells.widths.any()
    middles = np.maximum(cells.middles, 0)
    # Each level is a reading of its own, or else counts in proportion to its part of the integral.
    probes = np.unique(np.append(np.linspace(middles[0], middles[-1], 16), _thinned(middles, 16)))
    probes, envelope = bounds.traced(probes)

    def log_tail(levels: FloatArray) -> FloatArray:
        return np.where(levels < 0, 0.0, np.interp(levels, probes, envelope))

    importance = cells.log_masses + log_tail(cells.middles)
    if importance.max() < LOG_UNDERFLOW:
        return None
    if are_points:
        importance = np.where(importance < LOG_UNDERFLOW, -100.0, 0.0)
    else:
        shares = np.exp(importance - importance.max())
        outward = np.minimum(np.cumsum(shares), np.cumsum(shares[::-1])[::-1]) / shares.sum()
        importance = np.log(np.clip(2 * outward, 1e-300, 1))
    chosen = _design_indices(importance)
    levels, importance = middles[chosen], importance[chosen] - importance[chosen].max()
    components = choose_components(network, bounds, levels, importance)

    root, turns = network.conjugate_point, _NO_TURNS
    if as_in_paper and root is not None:
        cumulant = network.demand.cumulant(root)
        components = [
            replace(
                components[0],
                tilt=root,
                cumulant=cumulant,
                share=1.0,
                life=math.inf,
                is_conjugate=True,
            )
        ]
        turns = bottleneck_route(network, root)[None]
    elif network.is_random:
        components, turns = with_routes(network, components)
    tilts = [part.tilt for part in components]
    answer = math.exp(log_tail(levels[importance > -10]).min())
    overshoot = (
        no_overshoot(1)
        if as_in_paper
        else overshoot_tables(network.demand, network.step, tilts, answer)
    )

    steady = len(components) == 1 and components[0].is_conjugate and not network.is_random
    if steady:  # the weights then vary so little that the guess of alpha must have the right slope
        eta = float(network.boundary.excess[-1])

        def log_tail(levels: FloatArray) -> FloatArray:
            return np.where(levels < 0, 0.0, -tilts[0] * (levels + eta))

    slots = (level_strata.point_slots if are_points else level_strata.stratified_slots)(
        cells, log_tail
    )
    unit = network.step or 1.0
    slots.pieces[:, 1:3] /= unit
    capacities = [
        law.tilt(sign * -tilt) for tilt in tilts for law in network.random_laws for sign in (0, 1)
    ]
    capacity_laws, starts = packed_together(capacities)
    laws = [network.demand.tilt(tilt) for tilt in tilts]

    spread, steady_spread, early = (
        np.zeros(len(slots.log_scales)),
        0.0,
        np.zeros(len(slots.log_scales)),
    )
    if steady:
        where = cells.starts if are_points else levels
        spread, steady_spread, early = _unseen(network, bounds, overshoot, where)
        if not are_points:
            spread, early = spread[:1], (early * np.exp(importance)).max(keepdims=True)

    columns = len(network.columns[0]) * len(components) if network.is_random else 0
    periods = sum(
        part.share
        * min(_passage_time(network, bounds, part, float(levels[importance > -3].max())), part.life)
        for part in components
    )
    per_period = draw_seconds(laws[0]) + 1e-9 * (1 + 0.6 * columns + 6 * len(network.random_laws))
    per_path = 1e-9 * (len(slots.first_piece) - 1) * (15 + 5 * len(components))
    return Sampler(
        unit, network.step is not None, network.slack, components, [sampler(law) for law in laws],
        overshoot, slots, turns, capacity_laws, starts.reshape(len(tilts), -1, 2),
        3 * periods * per_period + per_path, spread, steady_spread, early,
    )  # fmt: skip


def _thinned(values: FloatArray, count: int) -> FloatArray:
    return values[np.linspace(0, len(values) - 1, count).astype(np.intp)]


def _design_indices(importance: FloatArray) -> IndexArray:
    """A few cells, spread both over the whole range and over where the weight is."""
    weight = np.cumsum(np.exp(importance / 2))
    quantiles = np.searchsorted(weight, np.linspace(0, weight[-1], _DESIGN_LEVELS // 2))
    even = np.linspace(0, len(weight) - 1, _DESIGN_LEVELS // 2).astype(np.intp)
    return np.unique(np.concatenate([quantiles, even, [importance.argmax()]]))


def _passage_time(network: Network, bounds: Bounds, part: Component, level: float) -> float:
    """Roughly how long the component's paths take to pass a level."""
    if not part.is_conjugate:
        return 2 * part.horizon + 4
    capacities = network.capacities + [
        law.tilt(-part.tilt).mean if law else 0 for law in network.capacity_laws
    ]
    tilted = network.demand.tilt(part.tilt)
    heights = network.lines(bounds.periods, capacities).min(axis=-1) + level + network.spread
    return (
        float(bounds.periods[np.append((bounds.periods * tilted.mean > heights)[:-1], True)][0]) + 4
    )


def _unseen(
    network: Network, bounds: Bounds, overshoot: Overshoot, levels: FloatArray
) -> tuple[FloatArray, float, FloatArray]:
    """Under the conjugate tilt alone, what variance remains can sit in a few early crossings."""
    assert bounds.conjugate is not None
    tilt, boundary = bounds.tilts[bounds.conjugate], network.boundary
    factors = np.exp(np.clip(tilt * (boundary.excess[-1] - boundary.excess[1:]), -700, 10))
    least, most = np.exp(-overshoot.tables.max()), np.exp(-overshoot.tables.min())
    least = least if overshoot.conditional else 0.0
    early = bounds.periods < boundary.settles_at
    chances = bounds.at(levels)[:, :, early].min(axis=0)
    excess = np.maximum(
        boundary.at(bounds.periods[early]) - boundary.slope * bounds.periods[early],
        boundary.excess[-1],
    )
    exponents = (chances + tilt * (levels[:, None] + excess)).max(axis=-1, initial=-np.inf)
    spread = most * factors.max() - least * factors.min()
    return (
        np.full(len(levels), spread),
        float(most - least),
        boundary.settles_at * np.exp(np.minimum(exponents, 0)),
    )
