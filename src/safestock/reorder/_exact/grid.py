"""The law of the deficit without simulation, for demand placed on a grid."""

import math
from functools import partial

import numpy as np

from safestock._engine import Budget, FloatArray, beyond_exact
from safestock.laws._internal import head_on_grid
from safestock.reorder._exact.deficit import Deficit
from safestock.reorder._exact.on_order import independent_orders, queued_orders
from safestock.reorder._exact.workloads import settled_workloads
from safestock.reorder._problem.case import Setting
from safestock.reorder._problem.renewal import (
    COMPLEX_STEP,
    ComplexArray,
    Renewal,
    Series,
    cut_masses,
    whole_steps,
)

# A complex multiply-add through NumPy's temporaries takes as long as this many in a kernel.
_COMPLEX_WORK = 15
# Interpolation reads two nodes past a level, and the check for blur moves it by two; two are spare.
SPARE_NODES = 6
# Differences in the gap move the threshold by up to two nodes, and must leave some below it.
_MIN_INNER_NODES = 4


class Grid:
    """Nodes from 0 to `top`, with the position followed on nodes `ratio` times closer.

    The closer nodes let S - s be far smaller than S. Transforms carry two extra columns: one gives
    the mean, and the other the chance of exactly zero.
    """

    def __init__(
        self, setting: Setting, step: float, top: float, budget: Budget, ratio: int = 1
    ) -> None:
        self.setting, self.step, self.budget, self.ratio = setting, step, budget, ratio
        law = setting.demand
        self.series = Series(math.ceil(top / step) + SPARE_NODES)
        self.masses = head_on_grid(law, step, self.series.size)
        self._zero = 0.0 if step == setting.lattice else law.cdf(0.0)
        extra = [1 + 1j * COMPLEX_STEP * law.mean / step, self._zero]
        self._demand = np.append(self.series.transform(self.masses), extra)
        self._latest: tuple[int | None, Deficit] | None = None

    def deficit(self, last: int | None) -> Deficit:
        """Order once the position is over `last` inner nodes below S; None: after any demand."""
        if self._latest is None or self._latest[0] != last:
            self._latest = last, self._solve(last)
        return self._latest[1]

    def _solve(self, last: int | None) -> Deficit:
        supply = self.setting.supply
        if last is None:
            inner = np.array([self._zero])
        elif self.ratio == 1:
            inner = self.masses[: last + 1]
        else:
            inner = head_on_grid(self.setting.demand, self.step / self.ratio, last + 1)
        if last is not None and self.step != self.setting.lattice:
            inner = cut_masses(self.setting.demand, inner, self.step / self.ratio)
        renewal = Renewal(inner)
        cycle = float(renewal.visits.sum())
        position = self._transform(renewal.visits[None], np.array([1 / (1 - self._zero)]))[0]
        if supply.constant is not None:
            return self._invert(position * self._demand**supply.constant / cycle, 1 / cycle)

        columns = len(self._demand)
        if supply.servers:
            supply.check_load(cycle)
            queue = settled_workloads(
                supply,
                lambda most: -np.diff(renewal.sums(most).sum(axis=1)),
                partial(self._afford_queue, cycle),
            )
            horizon, recursion = queue.horizon, partial(queued_orders, queue)
        else:
            horizon, recursion = len(supply.late), partial(independent_orders, supply.late)
            depth = min(horizon, 4 * cycle + 8)
            self._afford(horizon * (depth / 2 + 20) * columns, 4 * horizon * columns)
        rows = renewal.sums(horizon)
        sums = self._transform(rows, np.power(self._zero, range(len(rows))))
        order = 1 + (self._demand - 1) * position
        excess = recursion(rows.sum(axis=1), sums, self._demand, order)
        waiting = np.einsum("tz,tz->z", sums[: len(excess)], excess)
        return self._invert((position + waiting) / cycle, 1 / cycle)

    def from_position(self) -> Deficit:
        """Return how far the stock is below an earlier position, a constant lead time later."""
        return self._invert(self._demand ** (self.setting.supply.constant or 0), 0.0)

    def _afford_queue(self, cycle: float, most: int, states: int) -> None:
        horizon = most + len(self.setting.supply.late)
        held = (min(horizon, 3 * cycle + 4) + 4) * states * len(self._demand)
        self._afford(horizon * held, held)

    def _afford(self, operations: float, held: float) -> None:
        """Each grid may use the whole budget. Both counts are of complex numbers."""
        self.budget.check(_COMPLEX_WORK * operations, 2 * held)

    def _transform(self, rows: FloatArray, zero: FloatArray) -> ComplexArray:
        places = np.arange(rows.shape[1]) / self.ratio
        result = np.empty((len(rows), len(self._demand)), dtype=complex)
        result[:, -2] = rows.sum(axis=1) + 1j * COMPLEX_STEP * (rows @ places)
        result[:, -1] = zero
        if self.ratio > 1:  # share each mass between the two nodes around it, keeping the mean
            nodes, share = np.divmod(places, 1.0)
            starts = np.flatnonzero(np.diff(nodes, prepend=-1.0))
            upper = np.add.reduceat(rows * share, starts, axis=1)
            lower = np.add.reduceat(rows, starts, axis=1) - upper
            rows = np.pad(lower, ((0, 0), (0, 1))) + np.pad(upper, ((0, 0), (1, 0)))
        result[:, :-2] = self.series.transform(rows)
        return result

    def _invert(self, values: ComplexArray, order_rate: float) -> Deficit:
        opening, closing = self.series.invert(np.array([values, values * self._demand])[:, :-2])
        mean = values[-2].imag / COMPLEX_STEP * self.step
        atom = float(values[-1].real)
        return Deficit(
            self.setting, self.step, opening, closing, self.masses, mean, order_rate, atom
        )


def lattice_grid(setting: Setting, top: float, budget: Budget, most_nodes: int) -> Grid | None:
    """Return the grid that holds the demand's own lattice, if it has one that is coarse enough."""
    step = setting.lattice
    if step and top / step <= most_nodes:
        return Grid(setting, step, top, budget)
    return None


def fitted_grid(
    setting: Setting, gap: float, top: float, step: float, budget: Budget, halvings: int = 0
) -> tuple[Grid, int | None]:
    """Return a grid of about `step / 2**halvings`, and the last inner node that does not order.

    The threshold falls midway between two nodes, so that errors go as the square of the step.
    """
    lattice = setting.lattice
    if lattice:
        gap = (whole_steps(gap, lattice) + 0.5) * lattice
    if gap < 1e-12 * step:
        return Grid(setting, step / 2**halvings, top, budget), None
    ratio = math.ceil(_MIN_INNER_NODES * step / gap)
    last = math.ceil(gap * ratio / step) << halvings
    # Each transform on the inner nodes would take over 50 MB.
    if last > 1 << 21:
        raise beyond_exact("order_up_to - reorder_point spans too many grid nodes")
    return Grid(setting, ratio * gap / (last + 0.5), top, budget, ratio), last
