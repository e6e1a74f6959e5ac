"""Laws on evenly spaced values: their spacing, their atoms, and how far they reach."""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from safestock._engine import FloatArray
from safestock.laws._base import Law
from safestock.laws._counts import MAX_ATOMS, Counts
from safestock.laws._discrete import Discrete

# Such fractions are 1e-12 apart or more, so an arbitrary number seldom comes within 1e-14 of one.
_MAX_DIVISIONS = 1_000_000


def common_step(values: ArrayLike) -> float | None:
    """The largest step of which all values are whole multiples, to rounding; None if none is."""
    sizes = np.abs(np.asarray(values, dtype=np.float64))
    top = float(sizes.max())
    if top == 0:
        return 1.0
    if top < 2**53 and np.all(sizes == np.round(sizes)):
        return float(np.gcd.reduce(sizes.astype(np.int64)))
    shares, divisions = sizes / top, 1
    while (off := np.abs(shares - np.round(shares * divisions) / divisions) > 1e-14).any():
        needed = Fraction(shares[off][0]).limit_denominator(_MAX_DIVISIONS).denominator
        if divisions % needed == 0 or math.lcm(divisions, needed) > _MAX_DIVISIONS:
            return None
        divisions = math.lcm(divisions, needed)
    return float(f"{top / divisions:.15g}")


def lattice_step(law: Law) -> float | None:
    """The largest step of which every possible value is a whole multiple, if there is one."""
    if isinstance(law, Discrete):
        return common_step(law.values)
    return 1.0 if law.is_discrete else None


def is_integer(law: Law) -> bool:
    """Whether every possible value is a whole number."""
    if isinstance(law, Discrete):
        return bool(np.all(law.values == np.round(law.values)))
    return law.is_discrete


def is_listable(law: Law, floor: float = 1e-300) -> bool:
    """Whether the law has `atoms`, and few enough."""
    return (
        law._count(min(floor, 1e-18)) <= MAX_ATOMS if isinstance(law, Counts) else law.is_discrete
    )


def atoms(law: Law, floor: float = 1e-300) -> tuple[FloatArray, FloatArray]:
    """A discrete law's values and probabilities; of an unbounded law, those above `floor`.

    A law that is too wide to list raises `TooMuchWorkError`, on which "auto" tries another method.
    """
    if isinstance(law, Discrete):
        return law.values, law.probs
    assert isinstance(law, Counts)
    return law._atoms(floor)


# Each is a fifth beyond the one before. The last, 3e47, ends the search under a heavy tail.
_STRIDES = 1.2 ** np.arange(600)


def point_beyond(law: Law, chance: float, *, below: bool = False) -> float:
    """A point, within a fifth of the nearest, that the law passes with less than this chance."""
    scale = min(math.sqrt(law.variance), abs(law.mean) or math.inf) or 1.0
    end = law.support[not below]
    for start in range(0, len(_STRIDES), 40):
        points = law.mean + (-scale if below else scale) * _STRIDES[start : start + 40]
        rare = (law.cdf if below else law.sf)(points) <= chance
        if rare[-1]:
            break
    point = float(points[rare.argmax() if rare[-1] else -1])
    return max(point, end) if below else min(point, end)
