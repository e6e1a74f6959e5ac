"""Three ways to put a shortfall on the whole numbers: a lattice, phases, and a grid."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from safestock._engine import Budget, FloatArray, cached_property
from safestock._engine.budget import CALL_WORK, MAX_CELLS
from safestock.laws import Discrete, Exponential, Gamma, HyperExponential, Law, Poisson
from safestock.laws._internal import atoms, grid_tail, point_beyond
from safestock.serial._exact.lindley import (
    ZERO,
    Masses,
    advance,
    long_run,
    mixture,
)
from safestock.serial._problem.boundary import Boundary
from safestock.serial._problem.network import TIE

# At given levels x, reader(x, TAIL) is P(Y > x) and reader(x, EXCESS) is E(Y - x)+.
Reader = Callable[[FloatArray, int], FloatArray]
TAIL, EXCESS = 0, 1

_WHOLE_RANGE = np.array([0.0, 1.0])

# A heavy tail is kept in full this many capacities past the cells that are read, for the walk to
# forget where a jump came from. A judgement: the work grows in proportion to the cells kept.
_FORGETTING_DISTANCE = 32


@dataclass
class Chain(ABC):
    """Shortfalls counted in cells of size `unit`, accurate up to the level `reach`."""

    demand: Law
    unit: float
    reach: float
    floor: float  # smaller probabilities are dropped
    budget: Budget

    def __post_init__(self) -> None:
        self._increments: dict[float, Masses] = {}
        self._steps: dict[tuple[Masses, float, int], Masses] = {}  # stages share their late steps
        self._long_runs: dict[object, Masses] = {}

    @cached_property
    def top(self) -> int:
        return math.ceil(min(self.reach / self.unit, 1e15)) + 2

    @abstractmethod
    def build_increment(self, rise: float, last: int) -> Masses:
        """The law of demand less `rise`, in cells; a heavy tail is summarised beyond `last`."""

    @abstractmethod
    def readers(self, boundary: Boundary, capacity: Discrete | None) -> tuple[Reader, Reader]:
        """Readers of the shortfall and of shortfall plus demand; `capacity` is random or None."""

    def increment(self, rise: float) -> Masses:
        if rise not in self._increments:
            self.budget.spend(CALL_WORK)
            self._increments[rise] = self.build_increment(rise, self.top)
        return self._increments[rise]

    def step(self, state: Masses, rise: float, periods: int = 1) -> Masses:
        key = state, rise, periods
        if key not in self._steps:
            if len(self._steps) * len(state.pmf) > MAX_CELLS:
                self._steps.clear()
            increment = self.increment(rise)
            self._steps[key] = advance(state, increment, self.top, self.floor, self.budget, periods)
        return self._steps[key]

    def long_run(self, slope: float, capacity: Discrete | None) -> Masses:
        key = slope, capacity
        if key not in self._long_runs:
            self._long_runs[key] = ZERO
            rises = capacity_atoms(slope, capacity)
            if rises and self.demand.sf(rises[0][1]) > self.floor:
                last = self.top + math.ceil(_FORGETTING_DISTANCE * rises[-1][1] / self.unit)
                self.budget.spend(CALL_WORK * len(rises), rises[-1][1] / self.unit)
                increment = mixture([(p, self.build_increment(rise, last)) for p, rise in rises])
                self._long_runs[key] = long_run(increment, self.top, self.floor, self.budget)
        return self._long_runs[key]

    def walk(self, state: Masses, steps: tuple[tuple[float, int], ...]) -> Masses:
        for rise, periods in reversed(steps):
            state = self.step(state, rise, periods)
        return state


def capacity_atoms(slope: float, capacity: Discrete | None) -> list[tuple[float, float]]:
    """The probability and size of each possible capacity, whose mean is `slope`."""
    if capacity is None:
        return [(1.0, slope)] if slope < math.inf else []
    sizes = np.maximum(capacity.values + (slope - capacity.mean), 0)
    return list(zip(capacity.probs.tolist(), sizes.tolist(), strict=True))


@dataclass
class Lattice(Chain):
    """Discrete demand, with the final slope rounded to a whole number of cells.

    Total demand passes x + r_n just when it passes that number's floor, so levels and the rest of
    the boundary may lie anywhere: each range of fractional parts has its own whole boundary.
    """

    @cached_property
    def cells(self) -> tuple[FloatArray, FloatArray]:
        values, probs = atoms(self.demand, self.floor * 1e-3)
        return np.round(values / self.unit), probs

    def build_increment(self, rise: float, last: int) -> Masses:
        values, probs = self.cells
        values = values - round(rise / self.unit)
        if self.demand.tilt_limit > 0 and values[-1] - values[0] == len(values) - 1:
            return Masses(int(values[0]), np.array(probs))
        near = (values <= max(last, values[0])) | (self.demand.tilt_limit > 0)
        last = int(values[-1] if near.all() else max(last, values[0]))
        self.budget.spend(0, last - values[0])
        pmf = np.zeros(last - int(values[0]) + 1)
        np.add.at(pmf, (values[near] - values[0]).astype(np.intp), probs[near])
        far, weights = values[~near], probs[~near]
        pairs = float(weights @ ((far - last) * (far - last + 1))) / 2
        return Masses(int(values[0]), pmf, float(weights.sum()), float(weights @ far), pairs)

    def readers(self, boundary: Boundary, capacity: Discrete | None) -> tuple[Reader, Reader]:
        start = self.long_run(boundary.slope, capacity)
        misfit = sum(abs(math.remainder(rise / self.unit, 1)) * n for rise, n in boundary.steps)
        if misfit < TIE:
            cuts, laws = _WHOLE_RANGE, [self.walk(start, boundary.steps)]
        else:
            self.budget.spend(boundary.settles_at * CALL_WORK)
            heights = boundary.at(np.arange(boundary.settles_at + 1.0)) / self.unit
            cuts = np.sort(np.append(np.maximum(np.ceil(heights - TIE) - heights, 0), 1.0))
            cuts = np.append(cuts[np.append(True, np.diff(cuts) > TIE / 4)][:-1], 1.0)
            self.budget.spend(len(cuts) * len(heights) * CALL_WORK)
            laws = [self._walk_floors(start, heights + cut) for cut in cuts[:-1]]
        return (
            lambda x, row: self._read(cuts, laws, x)[row],
            lambda x, row: self._read(cuts, [self.step(law, 0.0) for law in laws], x)[row],
        )

    def _walk_floors(self, state: Masses, heights: FloatArray) -> Masses:
        rises = np.diff(np.floor(heights + TIE)) * self.unit
        return self.walk(state, tuple((rise, 1) for rise in rises.tolist()))

    def _read(
        self, cuts: FloatArray, laws: list[Masses], levels: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        whole = np.floor(levels / self.unit + TIE)
        part = np.maximum(levels / self.unit - whole, 0)
        if len(laws) == 1:
            tail, excess = laws[0].read(whole)
            return tail, (excess - part * tail) * self.unit
        tail, excess = np.zeros((2, len(levels)))
        for low, high, law in zip(cuts, cuts[1:], laws, strict=False):
            tails, excesses = law.read(np.concatenate([whole, whole + 1]))
            here, above = tails[: len(levels)], excesses[len(levels) :]
            tail = np.where(part + TIE >= low, here, tail)
            excess += (high - low) * above + np.clip(high - part, 0, high - low) * here
        return tail, excess * self.unit


def phase_length(demand: Law) -> float | None:
    """The mean of the exponential phases of which demand is a whole number, if there is one."""
    if isinstance(demand, Exponential):
        return demand.mean
    # The work grows with the number of phases in a demand, so beyond these limits a grid serves.
    if isinstance(demand, Gamma) and demand.shape.is_integer() and demand.shape <= 10_000:
        return demand.scale
    if isinstance(demand, HyperExponential) and max(demand.means) <= 300 * min(demand.means):
        return min(demand.means)
    return None


@dataclass
class Phases(Chain):
    """Erlang or hyperexponential demand, counted in phases. Taking away a length takes away a
    Poisson number of phases, so nothing is approximated."""

    @cached_property
    def top(self) -> int:
        phases = min(self.reach / self.unit, 1e15)
        # A Poisson count passes this with a chance below 1e-32.
        return math.ceil(phases + 12 * math.sqrt(phases)) + 40

    @cached_property
    def counts(self) -> Masses:
        if not isinstance(self.demand, HyperExponential):
            return Masses(round(self.demand.mean / self.unit), np.ones(1))
        ending = self.unit / np.array(self.demand.means)  # a slow branch is a geometric count
        phases = np.arange(math.ceil((10 - math.log(self.floor)) / ending.min()))
        return Masses(1, (1 - ending) ** phases[:, None] @ (ending * self.demand.probs))

    def _taken(self, length: float) -> tuple[FloatArray, FloatArray]:
        if length < 1e-300 * self.unit:
            return np.zeros(1), np.ones(1)
        return atoms(Poisson(length / self.unit), self.floor * 1e-3)

    def build_increment(self, rise: float, last: int) -> Masses:
        self.budget.spend(len(self.counts.pmf) * (50 + 50 * math.sqrt(rise / self.unit)))
        taken, probs = self._taken(rise)
        return Masses(
            self.counts.offset - int(taken[-1]), np.convolve(self.counts.pmf, probs[::-1])
        )

    def readers(self, boundary: Boundary, capacity: Discrete | None) -> tuple[Reader, Reader]:
        law = self.walk(self.long_run(boundary.slope, capacity), boundary.steps)
        return (
            lambda x, row: self._read(law, x)[row],
            lambda x, row: self._read(self.step(law, 0.0), x)[row],
        )

    def _read(self, law: Masses, levels: FloatArray) -> tuple[FloatArray, FloatArray]:
        self.budget.spend(len(levels) * (2 * CALL_WORK + 20 * len(law.pmf)))
        tail, excess = np.zeros((2, len(levels)))
        for i, level in enumerate(levels.tolist()):
            if level / self.unit < 2 * law.last + 2000:  # else no count of phases is that long
                taken, probs = self._taken(level)
                tail[i], excess[i] = law.read(taken) @ probs
        return tail, excess * self.unit


@dataclass
class Grid(Chain):
    """Any demand. Each increment is spread on the grid so as to keep its mean, and the last is
    not spread at all, which leaves an error in the square of the step."""

    # Where demand's own lattice is much finer than the grid, passing x means passing its floor.
    demand_step: float = 0.0

    @cached_property
    def extent(self) -> tuple[float, float]:
        """Where demand's probabilities start and cease to matter."""
        low = point_beyond(self.demand, 1e-22, below=True)
        return max(low, 0.0), point_beyond(self.demand, self.floor)

    def build_increment(self, rise: float, last: int) -> Masses:
        first, end = ((x - rise) / self.unit for x in self.extent)
        first = math.floor(first)
        has_far = self.demand.tilt_limit == 0 and end > last > first
        last = last if has_far else math.floor(end) + 1
        self.budget.spend(2000 * (last - first), last - first)
        loss = self.demand.loss(rise + self.unit * np.arange(first, last + 2)) / self.unit
        tail = grid_tail(loss, 1.0)
        if not has_far:
            return Masses(first, -np.diff(np.append(tail[:-1], 0.0)))
        beyond = _integrated_loss(self.demand, rise + self.unit * last, self.unit)
        pairs = beyond / self.unit**2 + loss[-2] / 2 + tail[-1] / 12
        return Masses(first, -np.diff(tail), tail[-1], loss[-2] + last * tail[-1], pairs)

    def readers(self, boundary: Boundary, capacity: Discrete | None) -> tuple[Reader, Reader]:
        state = self.long_run(boundary.slope, capacity)
        if boundary.steps:
            (rise, periods), *earlier = boundary.steps
            before = self.walk(state, ((rise, periods - 1), *earlier))
            rises, state = [(1.0, rise)], self.step(before, rise)
        else:
            before, rises = state, capacity_atoms(boundary.slope, capacity)
        return partial(self._read, before, rises), partial(self._read, state, [(1, 0)])

    def _read(
        self, state: Masses, rises: list[tuple[float, float]], levels: FloatArray, row: int
    ) -> FloatArray:
        if row == TAIL and self.demand_step:
            levels = (np.floor(levels / self.demand_step + TIE) + 0.5) * self.demand_step
        read = self._tail if row == TAIL else self._excess
        return np.array(
            [sum(p * read(state, x + rise) for p, rise in rises) for x in levels.tolist()],
            dtype=np.float64,
        )

    def _split(self, state: Masses, room: float) -> tuple[FloatArray, FloatArray, int]:
        """The cells from which demand may or may not fill `room`, and the last of them."""
        bottom, top = (math.floor(min((room - x) / self.unit, 1e18)) for x in self.extent[::-1])
        top = max(top + 1, state.offset - 1)
        part = slice(max(bottom - 1 - state.offset, 0), top + 1 - state.offset)
        self.budget.spend(2000 * len(state.pmf[part]) + 2 * CALL_WORK)
        return self.unit * state.values[part], state.pmf[part], top

    def _tail(self, state: Masses, room: float) -> float:
        """Cells but the atom at 0 count as boxes, or a kink in demand's tail would fall now on a
        cell and now between two, and the error would not be regular."""
        points, pmf, last = self._split(state, room)
        certain = float(state.read(np.array([float(last)]))[0][0])
        if not len(points):
            return certain
        edges = room - np.append(points, points[-1] + self.unit) + self.unit / 2
        chance = np.clip(np.diff(self.demand.loss(edges)) / self.unit, 0, 1)
        if points[0] == 0:
            chance[0] = self.demand.sf(room)
        return float(pmf @ chance) + certain

    def _excess(self, state: Masses, room: float) -> float:
        points, pmf, last = self._split(state, room)
        tail, excess = (float(part[0]) for part in state.read(np.array([float(last)])))
        certain = self.unit * excess + tail * (self.unit * last - room + self.demand.mean)
        return float(pmf @ self.demand.loss(room - points)) + certain


def _integrated_loss(law: Law, start: float, scale: float) -> float:
    """The integral of the loss function from `start` to infinity."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    edges = start + scale * np.append(0, 1.5 ** np.arange(500))
    half = np.diff(edges)[:, None] / 2
    return float((law.loss(edges[:-1, None] + half * (nodes + 1)) * half * weights).sum())
