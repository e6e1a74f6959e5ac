"""Putting a law on a grid. Each value is split between its two neighbours so as to keep its mean,
which leaves a law that is on the grid already as it is."""

import numpy as np

from safestock._engine import FloatArray
from safestock.laws._base import Law
from safestock.laws._counts import MAX_ATOMS, Counts
from safestock.laws._discrete import Discrete

# Listing takes a few milliseconds up to here. A count law that needs more values, and more than a
# few for each point of the grid, is as good as smooth.
_MAX_LISTED, _MAX_LISTED_PER_POINT = 1 << 18, 8


def on_grid(law: Law, step: float, size: int) -> FloatArray:
    """The probabilities of 0, step, ..., (size - 1) step for a non-negative law.

    The last point takes all the mass beyond it.
    """
    if (listed := _atoms_up_to(law, step * size, _MAX_LISTED_PER_POINT * size)) is not None:
        values, probs = listed
        position = np.minimum(values / step, size - 1)
        nearest = np.round(position)
        position = np.where(np.abs(position - nearest) < 1e-12 * nearest, nearest, position)
        below = position.astype(np.intp)
        upper = probs * (position - below)
        grid = np.bincount(below, probs - upper, size + 1) + np.bincount(below + 1, upper, size + 1)
        return np.asarray(grid[:size], dtype=np.float64)
    # Rounding must not put mass far below the law's own.
    certain = np.count_nonzero(law.cdf(step * np.arange(1, size)) < 1e-17)
    tail = np.maximum(-np.diff(law.loss(step * np.arange(certain, size))) / step, 0)
    tail = np.minimum.accumulate(np.append(1.0, tail))  # rounding must not make it rise
    return np.append(np.zeros(certain), -np.diff(np.append(tail, 0.0)))


def _atoms_up_to(law: Law, end: float, wanted: int) -> tuple[FloatArray, FloatArray] | None:
    """A discrete law's atoms, perhaps with those past `end` as one, unless they are too many."""
    if isinstance(law, Discrete):
        return law.values, law.probs
    if not isinstance(law, Counts):
        return None
    if law._count(1e-300) <= min(max(_MAX_LISTED, wanted), MAX_ATOMS):
        return law._atoms(1e-300)
    first = float(law._reach(1e-300)[0])
    if end - first > wanted:
        return None
    values = np.arange(first, max(end, first) + 2)
    return values, np.append(law._pmf(values[:-1]), law.sf(values[-2]))
