"""A line or a tree as plain arrays, which is all that the methods know of a model."""

import math
from dataclasses import dataclass, replace

import numpy as np

from safestock._engine import FloatArray, cached_property
from safestock._kernels.arrays import IndexArray
from safestock._kernels.serial.envelope import knots
from safestock.laws import Law
from safestock.laws._internal import common_step, lattice_step, sampler, solve_tilt
from safestock.serial._problem.boundary import Boundary

# A difference below this share of demand's step is rounding, for levels up to a million steps.
TIE = 1e-9

_OF_THE_LEVELS = "boundary", "columns"  # the cached properties that depend on them


@dataclass(frozen=True, eq=False)
class Network:
    """Stages in depth-first order from the one that serves demand, so a subtree is a range."""

    demand: Law
    parents: tuple[int, ...]  # the stage that each one feeds; -1 for the first
    capacities: FloatArray  # for a random capacity, what is added to its draws
    capacity_laws: tuple[Law | None, ...]
    lead_times: tuple[int, ...]
    levels: FloatArray
    holding_costs: FloatArray | None
    shortage_cost: float | None
    order: tuple[int, ...]  # where each of the user's stages is
    out_of_reach: FloatArray | float = 0.0  # what `with_levels` took off each level

    def __len__(self) -> int:
        return len(self.parents)

    @property
    def is_line(self) -> bool:
        return self.parents == tuple(range(-1, len(self) - 1))

    @cached_property
    def is_random(self) -> bool:
        return any(self.capacity_laws)

    @cached_property
    def mean_capacities(self) -> FloatArray:
        if not self.is_random:
            return self.capacities
        return np.asarray(self.capacities + [law.mean if law else 0 for law in self.capacity_laws])

    @cached_property
    def step(self) -> float | None:
        """The spacing of demand's values, if they are evenly spaced."""
        return lattice_step(self.demand)

    @cached_property
    def slack(self) -> float:
        """How far demand must pass a level to count as passing it."""
        return TIE * (self.step or self.demand.mean) if self.demand.is_discrete else 0.0

    @cached_property
    def spread(self) -> float:
        """The scale on which the law of demand varies."""
        return min(math.sqrt(self.demand.variance), self.demand.mean) or self.demand.mean

    @cached_property
    def reach(self) -> tuple[FloatArray, FloatArray]:
        """For each stage, the first period in which it bounds r_n, and the last at its level."""
        return self.stage_rows[:, 2], self.stage_rows[:, 3]

    @cached_property
    def subtree_ends(self) -> list[int]:
        ends = list(range(1, len(self) + 1))
        for stage in range(len(self) - 1, 0, -1):
            ends[self.parents[stage]] = max(ends[self.parents[stage]], ends[stage])
        return ends

    @property
    def gaps(self) -> FloatArray:
        """Each level less that of the stage it feeds: the local levels."""
        levels = [*self.levels.tolist(), 0.0]
        return np.array([levels[stage] - levels[fed] for stage, fed in enumerate(self.parents)])

    def levels_from(self, gaps: FloatArray) -> FloatArray:
        levels = gaps.copy()
        for stage in range(1, len(self)):
            levels[stage] += levels[self.parents[stage]]
        return levels

    def with_levels(self, levels: FloatArray) -> "Network":
        """A level above a supplier's can never be reached, so it counts as the supplier's."""
        reachable = levels.copy()
        for stage in range(len(self) - 1, 0, -1):
            reachable[self.parents[stage]] = min(reachable[self.parents[stage]], reachable[stage])
        return self.moved_to(reachable, levels - reachable)

    def moved_to(self, levels: FloatArray, out_of_reach: FloatArray | float = 0.0) -> "Network":
        """A copy with levels that are in order. It keeps what does not depend on them."""
        copy = object.__new__(Network)
        fields = vars(copy)
        fields.update(vars(self), levels=levels, out_of_reach=out_of_reach)
        for name in _OF_THE_LEVELS:
            fields.pop(name, None)
        return copy

    @property
    def nominal_levels(self) -> FloatArray:
        return self.levels + self.out_of_reach

    def upstream(self, stage: int) -> "Network":
        """The stage and all that supplies it, as a network of its own."""
        if stage == 0:
            return self
        part = slice(stage, self.subtree_ends[stage])
        parents = (-1, *(parent - stage for parent in self.parents[part][1:]))
        arrays = self.capacities[part], self.capacity_laws[part], self.lead_times[part]
        return Network(self.demand, parents, *arrays, self.levels[part], None, None, ())

    def delayed(self) -> "Network":
        """The network whose shortfall is this one's plus a period's demand."""
        return replace(self, lead_times=(self.lead_times[0] + 1, *self.lead_times[1:]))

    def slopes(self, capacities: FloatArray) -> FloatArray:
        """The least capacity between each stage and the customer, along the last axis."""
        slopes = capacities.copy()
        for stage in range(1, len(self)):
            slopes[..., stage] = np.minimum(slopes[..., stage], slopes[..., self.parents[stage]])
        return slopes

    def lines(self, periods: FloatArray, capacities: FloatArray) -> FloatArray:
        """Each stage's bound on r_n, as [..., period, stage]; r_n is the least of them."""
        first, top = self.reach
        rising = periods[:, None] - top
        with np.errstate(invalid="ignore"):
            rise = np.where(rising > 0, self.slopes(capacities)[..., None, :] * rising, 0)
        return np.where(periods[:, None] >= first, self.levels - self.levels[0] + rise, math.inf)

    @cached_property
    def _stage_table(self) -> FloatArray:
        return np.array([self.parents, self.lead_times, self.mean_capacities]).T.copy()

    @cached_property
    def stage_rows(self) -> FloatArray:
        """The table of `Stage` in lines.pxd."""
        first, rows = [0] * len(self), []
        costs = [0.0] * len(self) if self.holding_costs is None else self.holding_costs.tolist()
        for stage, (parent, end) in enumerate(zip(self.parents, self.subtree_ends, strict=True)):
            first[stage] = stage and first[parent] + self.lead_times[parent] + 1
            rows.append(
                (parent, end, first[stage], first[stage] + self.lead_times[stage], costs[stage])
            )
        return np.array(rows, dtype=np.float64)

    def boundary_of(self, stage: int) -> Boundary:
        """The boundary of a stage's shortfall; a random capacity counts as its mean."""
        part = slice(stage, self.subtree_ends[stage])
        table = self._stage_table[part]
        return Boundary(*knots(table, self.levels[part], np.empty_like(table)))

    @cached_property
    def boundary(self) -> Boundary:
        return self.boundary_of(0)

    @cached_property
    def columns(self) -> tuple[FloatArray, IndexArray]:
        """The table that routes.pxd reads, and each stage's lowest column in it."""
        rows: list[tuple[float, float, float, float]] = []
        lowest: list[int] = []
        sources = 0
        for stage, gap in enumerate(self.gaps.tolist()):
            fed = self.parents[stage]
            parent = lowest[fed] + self.lead_times[fed] if stage else -1
            lowest.append(len(rows))
            for _ in range(self.lead_times[stage]):
                rows.append((parent, gap, math.inf, -1))
                parent, gap = len(rows) - 1, 0.0
            is_random = self.capacity_laws[stage] is not None
            rows.append((parent, gap, self.capacities[stage], sources if is_random else -1))
            sources += is_random
        return np.array(rows), np.array(lowest, dtype=np.intp)

    @property
    def random_laws(self) -> list[Law]:
        return [law for law in self.capacity_laws if law is not None]

    def certain_capacities(self, tilt: float) -> FloatArray:
        """The fixed capacities that are as good as the real ones against demand of this tilt."""
        if tilt == 0 or not self.is_random:
            return self.mean_capacities
        worth = [-law.cumulant(-tilt) / tilt if law else 0 for law in self.capacity_laws]
        return np.asarray(self.capacities + worth)

    @cached_property
    def conjugate_point(self) -> float | None:
        """The least g > 0 with E exp(g (D - C)) = 1 at some stage, if there is one."""
        demand, capacity = self.demand, float(self.mean_capacities.min())
        least = min(
            fixed + (law.support[0] if law else 0)
            for fixed, law in zip(self.capacities, self.capacity_laws, strict=True)
        )
        if demand.support[1] <= least + self.slack or demand.tilt_limit == 0:
            return None

        def excess(tilt: float) -> float:  # divided by the tilt, to be rid of the root at 0
            growth = demand.cumulant(tilt) / tilt if tilt else demand.mean
            return growth - float(self.certain_capacities(tilt).min())

        guess = min(capacity - demand.mean, self.spread) / max(demand.variance, self.spread**2)
        return solve_tilt(demand, excess, guess)

    def lattice_with(self, values: FloatArray) -> float | None:
        """The spacing of a lattice that holds demand and these values, if there is one."""
        if self.step is None:
            return None
        return common_step(np.append(values[np.isfinite(values)], self.step))


def packed_together(laws: list[Law]) -> tuple[FloatArray, IndexArray]:
    """The laws' samplers in one array, and where each begins."""
    samplers = [sampler(law) for law in laws]
    starts = np.cumsum([0, *map(len, samplers)], dtype=np.intp)[:-1]
    return np.concatenate([*samplers, np.zeros(1)]), starts
