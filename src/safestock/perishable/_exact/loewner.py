"""Rational functions that interpolate a shelf's memory of having been empty.

A shelf matters to the one behind it only through P(empty at t | empty at 0) - P(empty). Its
transform has no pole near 0, however rare shortages are, so the Loewner method (Mayo and Antoulas
2007) fits it to many digits with few terms, and P(empty) stays exact.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from safestock._engine import FloatArray
from safestock.perishable._exact.linear import blocks, svd
from safestock.perishable._problem.unit_shelf import UnitShelf

# Singular values under some 50 units of rounding, beside the largest, are noise.
_RANK_CUTOFF = 1e-14


class Recipe(NamedTuple):
    """How a memory was fitted: by interpolation on a ray, or without nodes by polynomials."""

    order: int
    nodes: int = 0
    angle: float = 0.0


class Memory(NamedTuple):
    """The function row exp(matrix t) column."""

    row: FloatArray
    matrix: FloatArray
    column: FloatArray
    recipe: Recipe


def _real_form(direct: NDArray[np.complex128], crossed: NDArray[np.complex128]) -> FloatArray:
    """[[direct, crossed], [their conjugates, swapped]] in the basis of sums and differences."""
    total, difference = direct + crossed, direct - crossed
    return blocks(total.real, -difference.imag, total.imag, difference.real)


class RationalFit:
    """Fits of every order up to `rank`, from one singular value decomposition."""

    def __init__(self, shelf: UnitShelf, nodes: int, angle: float) -> None:
        supply, demand, self._ray = shelf.supply, shelf.demand, (nodes, angle)
        nearest, furthest = 2.5 / (5 + 2 * math.sqrt(supply * demand)), 8 * (supply + demand + 10)
        radii = nearest * (furthest / nearest) ** (np.arange(nodes) / (nodes - 1))
        # The ray starts where the spectrum ends, which keeps tiny rates accurate.
        edge = (math.sqrt(supply) - math.sqrt(demand)) ** 2
        points = radii * complex(math.cos(angle), math.sin(angle)) - edge
        values = shelf.memory_transform(points)
        scales = np.sqrt(np.abs(points)) / np.sqrt(np.abs(values))

        x, v, y, w = points[::2, None], values[::2, None], points[1::2], values[1::2]
        scale = scales[::2, None] * scales[1::2]
        direct, crossed = scale * (v - w) / (x - y), scale * (v - w.conj()) / (x - y.conj())
        shifted = _real_form(x * direct + scale * w, x * crossed + scale * w.conj())
        left, singular, right = svd(_real_form(direct, crossed))

        self.rank = int(np.count_nonzero(singular > _RANK_CUTOFF * singular[0]))
        root = np.sqrt(singular[: self.rank])
        left, right = left.T[: self.rank] / root[:, None], right.T[:, : self.rank] / root
        scaled = math.sqrt(2) * scales * values
        self._row = np.concatenate([scaled[1::2].real, -scaled[1::2].imag]) @ right
        self._column = -left @ np.concatenate([scaled[::2].real, scaled[::2].imag])
        self._matrix = left @ shifted @ right

    def truncated(self, order: int) -> Memory:
        row, column, recipe = self._row[:order], self._column[:order], Recipe(order, *self._ray)
        return Memory(row, self._matrix[:order, :order], column, recipe)
