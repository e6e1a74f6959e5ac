"""The age of the oldest item under Markovian supply and demand, as a fluid between 0 and 1.

The age rises with time and falls, in no time, by one gap between supplies at each removal. Its
density f on the way up and flux g on the way down are row vectors over the phases, with
(f, g)' = (f, g) A. Liu, Adan and Perry (2010) shoot with exp(A), which loses every digit once
phases grow at different rates. We describe a thin strip of ages by what it transmits and reflects,
and double it: those matrices are probabilities, so nothing grows.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from safestock._engine import FloatArray
from safestock._kernels import perishable as kernels
from safestock._kernels.arrays import IndexArray
from safestock.perishable._exact.linear import blocks, solve


class Strip(NamedTuple):
    """Where fluid that enters a strip of ages leaves it, and what it integrates to on the way."""

    up: FloatArray
    """Enters at the bottom, leaves at the top."""
    down: FloatArray
    back_down: FloatArray
    """Enters at the bottom, leaves at the bottom."""
    back_up: FloatArray
    from_bottom: FloatArray
    """The integrals of f w for each weight w, then of x f w, per unit entering at the bottom."""
    from_top: FloatArray


class Stationary(NamedTuple):
    """Row vectors of the stationary law."""

    empty: FloatArray
    outdating: FloatArray
    integrals: FloatArray
    """The integrals of f w for each weight w, then of x f w."""


def gth(generator: FloatArray) -> FloatArray:
    """A multiple of the stationary row, with no subtraction (Grassmann, Taksar and Heyman 1985).

    The state that is left fastest goes first, so transient states and underflow do no harm.
    """
    rates = np.maximum(generator, 0.0)
    inflows = []
    for _ in range(len(rates) - 1):
        np.fill_diagonal(rates, 0.0)
        outflow = rates.sum(axis=1)
        state = int(outflow.argmax())
        inflow, onward = rates[:, state] / outflow[state], rates[state].copy()
        rates[state] = rates[:, state] = 0.0
        rates += inflow[:, None] * onward
        inflows.append((state, inflow))
    row = np.ones(len(rates))
    for state, inflow in reversed(inflows):
        row[state] = row @ inflow
    return row


@cache
def _masses_first(half: int) -> tuple[IndexArray, IndexArray]:
    order = np.array([0, half, *range(half + 1, 2 * half), *range(1, half)], dtype=np.intp)
    return order, order.argsort()


def signed_null_row(generator: FloatArray) -> FloatArray:
    """The same for two groups of coordinates, the first of each holding the group's total mass.

    Each group is eliminated on its own: one joint solve would drown the smaller in rounding.
    """
    half = len(generator) // 2
    order, back = _masses_first(half)
    rest = generator.take(order, 0).take(order, 1)
    inflows = []
    for kept in (half + 1, 2):
        inflows.append(solve(rest[kept:, kept:].T, -rest[:kept, kept:].T).T)
        rest = rest[:kept, :kept] + inflows[-1] @ rest[kept:, :kept]
    row = np.array([rest[1, 0], rest[0, 1]])
    for inflow in reversed(inflows):
        row = np.concatenate([row, row @ inflow])
    return row.take(back)


def _strip(a: FloatArray, weights: FloatArray, height: float) -> Strip:
    n, m = weights.shape
    out = np.empty((2 * n, 2 * (n + m)))
    kernels.strips.strip(a, weights, height, out)
    f, g, integrals = slice(n), slice(n, 2 * n), slice(2 * n, None)
    return Strip(out[f, f], out[g, g], out[f, g], out[g, f], out[f, integrals], out[g, integrals])


@dataclass(frozen=True, eq=False)
class Fluid:
    """Phase changes without and with an arrival, per shelf life, on the joint space of phases."""

    no_supply: FloatArray
    supply: FloatArray
    no_demand: FloatArray
    demand: FloatArray
    weights: FloatArray
    """Columns to integrate the density against. The first gives its mass."""
    null_row: Callable[[FloatArray], FloatArray] = gth

    def _slope(self) -> FloatArray:
        return blocks(self.no_demand, -self.demand, self.supply, -self.no_supply)

    def stationary(self) -> Stationary:
        whole, n = _strip(self._slope(), self.weights, 1.0), len(self.weights)
        # The fluid seen only when it is empty or expires is a Markov chain.
        idle = self.no_supply + self.no_demand + self.demand
        from_empty = idle + self.supply @ whole.back_down, self.supply @ whole.up
        row = self.null_row(blocks(*from_empty, whole.down, whole.back_up - np.eye(n)))
        empty, outdating = row[:n], row[n:]
        integrals = empty @ self.supply @ whole.from_bottom + outdating @ whole.from_top
        mass = empty @ self.weights[:, 0] + integrals[0]
        return Stationary(empty / mass, outdating / mass, integrals / mass)

    def age_distribution(self, ages: FloatArray) -> FloatArray:
        """Two rows: the density and the distribution function at a vector of ages."""
        law, a, mass = self.stationary(), self._slope(), self.weights[:, 0]
        entering, identity = law.empty @ self.supply, np.eye(len(mass))
        out = np.empty((2, len(ages)))
        for i, age in enumerate(ages):
            below, above = _strip(a, self.weights, age), _strip(a, self.weights, 1 - age)
            expired = law.outdating @ above.down
            echo = identity - above.back_down @ below.back_up
            rising = np.linalg.solve(echo.T, entering @ below.up + expired @ below.back_up)
            falling = expired + rising @ above.back_down
            younger = entering @ below.from_bottom + falling @ below.from_top
            out[:, i] = rising @ mass, min(law.empty @ mass + younger[0], 1.0)
        return np.maximum(out, 0.0)

    def passage_transform(self, s: complex, age: float) -> NDArray[Any]:
        """E exp(-s T) from each phase, T being the time to run empty from `age`."""
        # A complex number acts as a 2 x 2 real matrix, so the real solver serves.
        number = np.array([[s.real, s.imag], [-s.imag, s.real]] if s.imag else [[s.real]])
        parts, phases = len(number), len(self.weights)
        n = parts * phases
        a = np.kron(self._slope(), np.eye(parts)).astype(np.float64)
        a[:n, :n] -= np.kron(np.eye(phases), number)
        below, above = _strip(a, np.zeros((n, 1)), age), _strip(a, np.zeros((n, 1)), 1 - age)
        back = above.back_down + above.up @ np.linalg.solve(np.eye(n) - above.back_up, above.down)
        ways = np.linalg.solve(np.eye(n) - back @ below.back_up, back @ below.down)
        transform: NDArray[Any] = ways[::parts].reshape(phases, phases, parts).sum(axis=1)
        return transform[:, 0] + 1j * transform[:, 1] if s.imag else transform[:, 0]
