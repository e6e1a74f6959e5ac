"""Putting a law on a grid. Each value is split between its two neighbours so as to keep its mean,
which leaves a law that is on the grid already as it is."""

import numpy as np

from safestock._engine import FloatArray
from safestock.laws._base import Law
from safestock.laws._discrete import Discrete
from safestock.laws._lattice import atoms

# A count law of greater variance has over 200,000 atoms to list, and is as good as smooth.
_MAX_LISTED_VARIANCE = 1e7


def on_grid(law: Law, step: float, size: int) -> FloatArray:
    """The probabilities of 0, step, ..., (size - 1) step for a non-negative law.

    The last point takes all the mass beyond it.
    """
    if law.is_discrete and (isinstance(law, Discrete) or law.variance < _MAX_LISTED_VARIANCE):
        values, probs = atoms(law)
        position = np.minimum(values / step, size - 1)
        nearest = np.round(position)
        position = np.where(np.abs(position - nearest) < 1e-12 * nearest, nearest, position)
        below = position.astype(np.intp)
        upper = probs * (position - below)
        grid = np.bincount(below, probs - upper, size + 1) + np.bincount(below + 1, upper, size + 1)
        return np.asarray(grid[:size], dtype=np.float64)
    # Rounding must not put mass far below the law's own.
    certain = np.count_nonzero(law.cdf(step * np.arange(1, size)) < 1e-17)
    tail = grid_tail(law.loss(step * np.arange(certain, size)), step)
    return np.append(np.zeros(certain), -np.diff(np.append(tail, 0.0)))


def head_on_grid(law: Law, step: float, size: int) -> FloatArray:
    """The same, but leaving out the mass beyond the last point."""
    if step == 1 and law.is_discrete and not isinstance(law, Discrete):
        return -np.diff(law.sf(np.arange(-1, size)))  # spares listing a long tail
    return on_grid(law, step, size + 1)[:-1]


def grid_tail(loss: FloatArray, step: float) -> FloatArray:
    """The chance of each point or a later one, from the loss function at the points."""
    # Rounding must not make the tail rise.
    return np.minimum.accumulate(np.append(1.0, np.maximum(-np.diff(loss) / step, 0)))
