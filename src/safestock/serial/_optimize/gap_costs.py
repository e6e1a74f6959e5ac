"""The least cost for given gaps between levels, on a lattice: what the optimiser searches.

The law of the first stage's shortfall depends on the gaps alone, so the best first level is read
off it, and a service target needs no constraint.
"""

import math
from dataclasses import dataclass

import numpy as np

from safestock._common import Target
from safestock._engine import Budget, FloatArray
from safestock._engine.budget import CALL_WORK
from safestock._kernels import serial as kernels
from safestock.laws._internal import on_grid, point_beyond
from safestock.serial._exact.lindley import ZERO, Masses, long_run, mixture
from safestock.serial._problem.network import Network
from safestock.serial._problem.request import SERVICE, costs_of

# Where heavy tails and high loads are cut. A period costs the product of the two: 0.2 seconds.
_MAX_DEMAND_CELLS = 4096
_MAX_SHORTFALL_CELLS = 1 << 17


@dataclass(frozen=True)
class Point:
    """Gaps and the first level, in cells, and their cost over the size of a cell."""

    cost: float
    level: float
    gaps: FloatArray


class Landscape:
    """Costs on a lattice of spacing `unit`.

    A `smooth` one has derivatives everywhere, at the price of a little extra variance. Otherwise
    it is exact for discrete demand, with the first level a multiple of a given step.
    """

    def __init__(
        self, network: Network, target: Target | None, unit: float, *, smooth: bool
    ) -> None:
        self.network, self.unit, self.smooth = network, unit, smooth
        self.holding = costs_of(network)
        self.penalty = (network.shortage_cost or 0) + self.holding.sum()
        self.kind = SERVICE[target.measure][0] if target else None
        self.allowed = target.allowed if target else 1.0
        rarest = min(self.allowed, self.holding.sum() / self.penalty)
        # Smooth costs only steer the search, while a lattice's must tell near ties apart.
        self.cuts = (rarest * 1e-6, 1e-7) if smooth else (rarest * 1e-13, 1e-13)

        demand = network.demand
        largest = min(point_beyond(demand, self.cuts[0]), demand.mean + _MAX_DEMAND_CELLS * unit)
        size = math.ceil(largest / unit) + 2
        Budget(1).spend(0, size)
        pmf = on_grid(demand, unit, size)
        first, last = np.flatnonzero(pmf > 1e-3 * min(self.cuts))[[0, -1]]
        self.demand = Masses(int(first), pmf[first : last + 1] / pmf[first : last + 1].sum())
        self.recursion = self._recursion()
        # Long enough for a shortage to build up; a boundary is flattened after that.
        relaxation = min(demand.variance, 1e300) / (network.capacities.min() - demand.mean) ** 2
        patience = min(relaxation * -math.log(rarest), 200) + 16
        self.patience = (patience, min(patience, 24.0)) if smooth else (8 * patience + 200,) * 2
        self.evaluations = 0

    @property
    def work(self) -> float:
        return self.recursion.work + self.evaluations * CALL_WORK * (6 + len(self.network) / 2)

    def _recursion(self) -> "kernels.level_cost.Recursion":
        network, budget = self.network, Budget(60)
        capacities = network.capacities / self.unit
        laws: dict[tuple[float, bool], FloatArray] = {}
        rows, parts, start = [], [], 0
        for stage, end in enumerate(network.subtree_ends):
            key = float(capacities[stage:end].min()), stage == 0
            if key not in laws:
                laws[key] = self._long_run(key[0], self.cuts[stage > 0], budget).pmf
            parts.append(laws[key])
            rows.append((start, len(laws[key])))
            start += len(laws[key])
        table = np.column_stack(
            [network.parents, network.subtree_ends, *network.reach, capacities, rows]
        )
        taps = self.demand.pmf
        return kernels.level_cost.Recursion(
            np.ascontiguousarray(table), taps, taps[::-1].copy(), self.demand.offset,
            np.concatenate(parts), self.smooth,
        )  # fmt: skip

    def _long_run(self, capacity: float, cut: float, budget: Budget) -> Masses:
        if capacity > self.demand.last + 1:
            return ZERO
        nearest = math.floor(capacity + 0.5)
        x = capacity - nearest
        weights = [max(-x, 0), 1 - abs(x), max(x, 0)]
        if self.smooth:  # as level_cost.pyx spreads every other step
            weights = [(0.5 - x) ** 2 / 2, 0.75 - x * x, (0.5 + x) ** 2 / 2]
        shifted = [
            (weight, Masses(self.demand.offset - (nearest - 1 + i), self.demand.pmf))
            for i, weight in enumerate(weights)
        ]
        return long_run(mixture(shifted), _MAX_SHORTFALL_CELLS, cut, budget)

    def _first_stage(self, levels: FloatArray) -> Masses:
        offset, size, _ = self.recursion.forward(0, levels, self.patience[0], self.cuts[0])
        pmf = np.empty(size)
        self.recursion.copy_law(pmf)
        self.evaluations += 1
        return Masses(offset, pmf)

    def _shortages(self, shortfall: Masses) -> tuple[FloatArray, FloatArray]:
        """Whole levels, and the share of periods or of demand that is short at each."""
        after = Masses(
            shortfall.offset + self.demand.offset, np.convolve(shortfall.pmf, self.demand.pmf)
        )
        levels = np.arange(shortfall.offset - 1, after.last + 2, dtype=np.float64)
        tail, excess = after.read(levels)
        if self.kind == "miss":
            return levels, tail
        return levels, np.maximum(excess - shortfall.read(levels)[1], 0) / self.demand.mean

    def _upstream_cost(self, levels: FloatArray, gradient: FloatArray | None) -> float:
        """Holding costs beyond the first stage's, were the first level 0."""
        total = 0.0
        for stage in range(1, len(levels)):
            if cost := self.holding[stage]:
                offset, size, mean = self.recursion.forward(
                    stage, levels, self.patience[1], self.cuts[1]
                )
                total += cost * (levels[stage] - mean)
                if gradient is not None:
                    self.recursion.backward(-cost * np.arange(offset, offset + size), gradient)
                    gradient[stage] += cost
        return total

    def _levels(self, gaps: FloatArray) -> FloatArray:
        return self.network.levels_from(np.append(0.0, gaps))

    def cost_and_gradient(self, gaps: FloatArray) -> tuple[float, FloatArray]:
        levels = self._levels(gaps)
        shortfall = self._first_stage(levels)
        values, holding = shortfall.values, self.holding.sum()
        # Each cell counts as a box around its value, so that the best level moves smoothly.
        tail = shortfall.tails[0]
        level = max(
            np.interp(-holding / self.penalty, -tail, np.append(values, values[-1] + 1) - 0.5), 0
        )
        pressure: FloatArray | float = 0.0
        if self.kind is not None:
            needed, sensitivity = self._level_for_target(shortfall)
            if needed > level:
                level = needed
                passed = np.clip(values - level + 0.5, 0, 1)
                pressure = (holding - self.penalty * (shortfall.pmf @ passed)) * sensitivity
        over = values - level
        backlog = np.where(over > 0.5, over, np.maximum(over + 0.5, 0) ** 2 / 2)
        payoff = self.penalty * backlog - self.holding[0] * values
        gradient = np.zeros(len(levels))
        self.recursion.backward(payoff + pressure, gradient)
        cost = holding * level + shortfall.pmf @ payoff + self._upstream_cost(levels, gradient)
        for stage in range(len(levels) - 1, 0, -1):  # a gap moves every level upstream of it
            gradient[self.network.parents[stage]] += gradient[stage]
        return float(cost), gradient[1:]

    def _level_for_target(self, shortfall: Masses) -> tuple[float, FloatArray]:
        """The level, interpolated in logarithms, and its derivative in each cell's probability."""
        levels, shortages = self._shortages(shortfall)
        shortages = np.maximum(shortages, 1e-6 * self.allowed)
        i = max(int(np.argmax(shortages <= self.allowed)), 1)
        fall = max(math.log(shortages[i - 1] / shortages[i]), 1e-12)
        part = math.log(shortages[i - 1] / self.allowed) / fall
        sensitivity = np.zeros(len(shortfall.pmf))
        for j, weight in ((i - 1, 1 - part), (i, part)):
            room = levels[j] - shortfall.values
            if self.kind == "miss":
                short = self.demand.read(room)[0]
            else:
                short = self.demand.read(np.maximum(room, 0))[1] / self.demand.mean
            sensitivity += weight * short / shortages[j] / fall
        return float(levels[i - 1] + part + 0.5 * (self.kind == "miss")), sensitivity

    def lattice_point(self, gaps: FloatArray, level_step: float) -> tuple[Point, float]:
        """The best point with these gaps, and a lower cost as if the level could be any number."""
        levels = self._levels(gaps)
        shortfall = self._first_stage(levels)
        tail, holding = shortfall.tails[0], self.holding.sum()
        free = max(
            shortfall.offset - 1 + int(np.argmax(tail <= holding / self.penalty * (1 + 1e-12))), 0
        )
        needed = relaxed = 0.0
        if self.kind is not None:
            points, shortages = self._shortages(shortfall)
            i = max(int(np.argmax(shortages <= self.allowed * (1 + 1e-11))), 1)
            part = (shortages[i - 1] - self.allowed * (1 + 1e-11)) / (
                shortages[i - 1] - shortages[i]
            )
            relaxed = points[i - 1] + part
            needed = points[i] if self.kind == "miss" else relaxed
        lowest = math.ceil(max(needed, 0) / level_step - 1e-9) * level_step
        around = (
            np.array([math.floor(free / level_step), math.ceil(free / level_step)]) * level_step
        )
        candidates = np.append(np.maximum(around, lowest), max(relaxed, free))
        backlog = np.maximum(shortfall.values - candidates[:, None], 0) @ shortfall.pmf
        costs = holding * candidates + self.penalty * backlog - self.holding[0] * shortfall.mean
        costs += self._upstream_cost(levels, None)
        best = int(costs[1] < costs[0])
        return Point(float(costs[best]), float(candidates[best]), gaps), float(costs[2])
