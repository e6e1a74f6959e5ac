"""The Markov chain of a supplier's sorted server workloads, seen just after each order."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from safestock._engine import FloatArray, beyond_exact
from safestock.reorder._problem.supply import Supply

# The chance, per order, of meeting a workload that is cut short: far below a queue's `rtol`, 1e-5.
_CUT = 1e-9
# Each has a transform for every period remembered: 20 MB a period, even on the coarsest grid.
_MAX_STATES = 20_000
# Settling to 1e-13 takes 30 relaxation times, so this allows for one of 600 orders.
_MAX_SWEEPS = 20_000


def count_states(supply: Supply, most: int) -> int:
    """Bound the number of states: two workloads never differ by more than the longest service."""
    spread = len(supply.service) - 1
    return (most + 1) * math.comb(spread + supply.servers - 1, spread)


class Workloads:
    """The chain with workloads cut at `most`. States are in order of their largest workload."""

    def __init__(self, supply: Supply, most: int, cycle: FloatArray) -> None:
        """`cycle[k - 1]` is the chance of k periods between orders; any rest is longer still."""
        spread = range(len(supply.service))
        leads = np.array(list(itertools.combinations_with_replacement(spread, supply.servers - 1)))
        shapes = np.column_stack([np.zeros(len(leads)), leads]).astype(np.intp)
        states = (np.arange(most + 1)[:, None, None] + shapes).reshape(-1, supply.servers)
        states = states[states[:, -1] <= most]
        self._radix = (most + 1) ** np.arange(supply.servers)
        self._states = states[np.argsort(states @ self._radix)]
        self._codes = self._states @ self._radix
        self._ageing: dict[int, Any] = {}

        times = np.flatnonzero(supply.service)
        self._chances = supply.service[times]
        self._finish = np.minimum(self._states[:, :1] + times, most)
        after = np.repeat(self._states[:, None, :], len(times), axis=1)
        after[:, :, 0] = self._finish
        self._after = self._index(np.sort(after, axis=2))
        self._in_transport = np.concatenate([[1.0], supply.late, [0.0]])

        self.most = most
        self.horizon = most + len(supply.late)
        self.joining = self._moves(self._after, np.tile(self._chances, (len(states), 1)))
        self.stationary = self._settle(cycle)

    def _index(self, states: NDArray[np.intp]) -> NDArray[np.intp]:
        return np.searchsorted(self._codes, states @ self._radix)

    def _moves(
        self, targets: NDArray[np.intp], chances: FloatArray, rows: int | None = None
    ) -> Any:
        count, each = targets.shape
        columns = (chances.ravel(), targets.ravel(), each * np.arange(count + 1))
        return scipy.sparse.csc_array(columns, shape=(rows or count, count))

    def ageing(self, periods: int) -> Any:
        """Return the matrix of so many periods without an order, less its empty last rows."""
        periods = min(periods, self.most)
        if periods not in self._ageing:
            targets = self._index(np.maximum(self._states - periods, 0))[:, None]
            self._ageing[periods] = self._moves(targets, np.ones(targets.shape), targets.max() + 1)
        return self._ageing[periods]

    def joining_late(self, periods: int) -> Any:
        """Return the part of `joining` in which the new order is still out after `periods`."""
        travelled = np.clip(periods - self._finish + 1, 0, len(self._in_transport) - 1)
        return self._moves(self._after, self._chances * self._in_transport[travelled])

    def _settle(self, cycle: FloatArray) -> FloatArray:
        periods = np.append(np.arange(1, len(cycle) + 1), self.most)
        chances = np.append(cycle, 1 - cycle.sum())
        targets = self._index(np.maximum(self._states[:, None, :] - periods[:, None], 0))
        waiting = self._moves(targets, np.tile(chances, (len(targets), 1)))
        law: FloatArray = np.eye(1, len(targets))[0]
        for _ in range(_MAX_SWEEPS):
            move = self.joining @ (waiting @ law) - law
            if np.abs(move).sum() < 1e-13:
                return law / float(law.sum())
            law = law + 0.9 * move  # a full step would circle for ever in a periodic chain
        raise beyond_exact("the supplier's queue settles too slowly")

    def tail(self) -> FloatArray:
        """Return the chance that the largest workload is at least 0, 1, ..., `most`."""
        masses = np.bincount(self._states[:, -1], self.stationary)
        return np.cumsum(masses[::-1], dtype=float)[::-1]


def settled_workloads(
    supply: Supply, cycle_law: Callable[[int], FloatArray], afford: Callable[[int, int], None]
) -> Workloads:
    """Return the smallest chain whose cut is harmless. `afford(most, states)` may refuse a size."""
    longest = len(supply.service) - 1
    most = 2 * longest + 2
    while True:
        states = count_states(supply, most)
        if states > _MAX_STATES or (most + 1) ** supply.servers >= 2**62:
            raise beyond_exact(f"the supplier's queue has over {_MAX_STATES:,} states")
        afford(most // 2, states // 2)
        chain = Workloads(supply, most, cycle_law(most))
        needed = max(int(np.count_nonzero(chain.tail() > _CUT)), longest)
        if needed <= most:
            afford(needed, count_states(supply, needed))
            return Workloads(supply, needed, cycle_law(needed))
        most *= 2
