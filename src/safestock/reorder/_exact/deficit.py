"""Every measure at every S, from the law of the deficit Z = S - stock before demand.

That law depends on the policy through S - s alone, and all that is needed of it is its mean and
its masses up to S.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from safestock._engine import FloatArray, cached_property
from safestock.reorder._problem.case import Setting
from safestock.reorder._problem.cost_functions import Curve
from safestock.reorder._problem.measures import (
    BACKLOG,
    BASICS,
    CURVE,
    ON_HAND,
    OPENING_BACKLOG,
    OPENING_STOCK,
    ORDERS,
    RISE,
    STOCKOUT,
)
from safestock.reorder._problem.renewal import Series, density_beside, whole_steps


def cubic(table: FloatArray, position: Any) -> Any:
    """Interpolate `table` at fractional indices through the four nearest entries."""
    first = np.clip(np.floor(position).astype(np.intp) - 1, 0, len(table) - 4)
    t = position - first
    a, b, c, d = (table[first + i] for i in range(4))
    return a + t * (b - a + (t - 1) / 2 * (c - 2 * b + a + (t - 2) / 3 * (d - 3 * (c - b) - a)))


class Table:
    """Masses at multiples of `step`: true atoms if `atoms`, else a smooth law's hat averages."""

    def __init__(self, masses: FloatArray, step: float, atoms: bool) -> None:
        self.masses, self.step, self.atoms = masses, step, atoms
        self.below = np.cumsum(masses)
        self.surpluses = step * (np.cumsum(self.below) - self.below)

    def surplus(self, level: Any) -> Any:
        """Return E(level - Z)^+."""
        position = np.maximum(level, 0.0) / self.step
        if self.atoms:
            return np.interp(position, np.arange(len(self.below)), self.surpluses)
        return cubic(self.surpluses, position)

    def cdf(self, level: Any) -> Any:
        position = np.maximum(level, 0.0) / self.step
        if self.atoms:
            inside = self.below[np.floor(position + 1e-9).astype(np.intp)]
        else:
            # The running sum up to a node is the distribution function half a step further on.
            inside = np.where(position > 0, cubic(self.below, position - 0.5), 0.0)
        return np.where(level >= 0, inside, 0.0)


@dataclass(frozen=True)
class Deficit:
    """The law of Z (`opening`) and of Z plus a demand (`closing`), on multiples of `step`.

    Both hold all the mass on their nodes. Of that, `atom` is the chance that Z is exactly 0,
    which `basics` takes out and treats without a grid, since it carries the demand's own kinks.
    """

    setting: Setting
    step: float
    opening: FloatArray
    closing: FloatArray
    demand: FloatArray
    mean: float
    order_rate: float
    atom: float = 0.0
    rise: float = 0.0

    @property
    def on_lattice(self) -> bool:
        return self.step == self.setting.lattice

    @cached_property
    def _tables(self) -> tuple[Table, Table]:
        opening = self.opening.copy()
        opening[0] -= self.atom
        closing = self.closing - self.atom * self.demand
        return Table(opening, self.step, self.on_lattice), Table(
            closing, self.step, self.on_lattice
        )

    def _surplus(self, closing: bool, level: Any) -> Any:
        whole = np.maximum(level, 0.0)
        rest = self._tables[closing].surplus(level)
        if closing and self.atom:
            law = self.setting.demand
            return rest + self.atom * (whole - law.mean + law.loss(whole))
        return rest + self.atom * whole

    def _cdf(self, closing: bool, level: Any) -> Any:
        law, lattice = self.setting.demand, self.setting.lattice
        seen = level
        if lattice and not self.on_lattice:  # a lattice too fine to hold: correct for continuity
            seen = (np.floor(level / lattice + 1e-9) + 0.5) * lattice
        whole = law.cdf(level) if closing and self.atom else level >= 0
        return self._tables[closing].cdf(seen) + self.atom * whole

    def _hinges(self, curve: Curve, level: float) -> tuple[float, float, FloatArray, FloatArray]:
        """Write `curve`, as far down as the nodes reach, as a line and a sum of hinges."""
        lowest = level - (len(self.opening) - 3) * self.step
        first, last = curve.piece([lowest, level])
        slopes = curve.slopes[first : last + 1]
        intercept = curve(lowest) - slopes[0] * lowest
        return intercept, slopes[0], curve.knots[first + 1 : last + 1], np.diff(slopes)

    def basics(self, level: float) -> FloatArray:
        """Return the mean of each basic quantity when S is `level`."""
        row = np.zeros(BASICS)
        costs = self.setting.costs
        opening, closing = level - self.mean, level - self.mean - self.setting.demand.mean
        row[ON_HAND] = self._surplus(True, level)
        row[OPENING_STOCK] = self._surplus(False, level)
        row[BACKLOG] = row[ON_HAND] - closing
        row[OPENING_BACKLOG] = row[OPENING_STOCK] - opening
        row[STOCKOUT] = 1 - self._cdf(True, level)
        row[[ORDERS, RISE]] = self.order_rate, self.rise
        if costs.curve is not None:
            intercept, slope, knots, turns = self._hinges(costs.curve, level)
            row[CURVE] = intercept + slope * (opening if costs.at_start else closing)
            row[CURVE] += turns @ self._surplus(not costs.at_start, level - knots)
        return row

    def shifts(self, level: float) -> FloatArray:
        """Return the right derivative of `basics`: s and S rise together."""
        row = np.zeros(BASICS)
        costs, law = self.setting.costs, self.setting.demand
        row[ON_HAND], row[OPENING_STOCK] = self._cdf(True, level), self._cdf(False, level)
        row[[BACKLOG, OPENING_BACKLOG]] = row[[ON_HAND, OPENING_STOCK]] - 1
        if level >= 0:
            # Spreading each mass over its cell keeps jumps of the demand's density harmless.
            masses = self._tables[False].masses[: whole_steps(level, self.step) + 2]
            edges = (np.arange(len(masses)) + 0.5) * self.step
            row[STOCKOUT] = masses[1:] @ np.diff(law.cdf(level - edges)) / self.step
            row[STOCKOUT] -= masses[0] * density_beside(law, level, -1)
            row[STOCKOUT] -= self.atom * density_beside(law, level, 1)
        if costs.curve is not None:
            _, slope, knots, turns = self._hinges(costs.curve, level)
            row[CURVE] = slope + turns @ self._cdf(not costs.at_start, level - knots)
        return row

    def at_nodes(self) -> FloatArray:
        """Return the basic quantities (rows) with S at each node (columns), to second order."""
        size, costs, law = len(self.opening), self.setting.costs, self.setting.demand
        levels = self.step * np.arange(size)
        opening, closing = (
            Table(self.opening, self.step, True),
            Table(self.closing, self.step, True),
        )
        rows = np.zeros((BASICS, size))
        rows[ON_HAND], rows[OPENING_STOCK] = closing.surpluses, opening.surpluses
        rows[OPENING_BACKLOG] = opening.surpluses - levels + self.mean
        rows[BACKLOG] = closing.surpluses - levels + (self.mean + law.mean)
        rows[STOCKOUT] = 1 - closing.below
        if not self.on_lattice:
            rows[STOCKOUT] += self.closing / 2
            rows[STOCKOUT, 0] = 1 - self.atom * law.cdf(0.0)
        rows[ORDERS], rows[RISE] = self.order_rate, self.rise
        if costs.curve is not None:
            table, backlog = (opening, OPENING_BACKLOG) if costs.at_start else (closing, BACKLOG)
            rows[CURVE] = _curve_at_nodes(costs.curve, table, rows[backlog, -1])
        return rows


def _curve_at_nodes(curve: Curve, table: Table, beyond: float) -> FloatArray:
    """Return E curve(node - Z), taking the curve as straight where Z passes the last node."""
    size = len(table.masses)
    levels = table.step * np.arange(1 - size, size)
    values = curve(levels)
    length = Series(size).length
    product = np.fft.rfft(values, length) * np.fft.rfft(table.masses, length)
    inside = np.fft.irfft(product, length)[size - 1 : 2 * size - 1]
    slopes = curve.slopes[curve.piece(np.nextafter(levels[:size], -np.inf))]
    result: FloatArray = inside + (1 - table.below[-1]) * values[:size] - slopes * beyond
    return result
