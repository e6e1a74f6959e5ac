"""A shelf's memory of having been empty, from Legendre polynomials in the age of its oldest item.

A slow shelf often stays stocked for exactly one life. Rational interpolants of that delay grow with
time, which ruins them once the shelf behind lives longer. An upwind Galerkin method converges more
slowly, but all its terms decay.
"""

import math
from functools import cache

import numpy as np

from safestock._engine import FloatArray
from safestock.perishable._exact.linear import solve, svd
from safestock.perishable._exact.loewner import Memory, Recipe
from safestock.perishable._problem.unit_shelf import UnitShelf


@cache
def _basis(order: int) -> tuple[FloatArray, ...]:
    """Values at age 0, products of values at age 1, and the derivative upwind from either end."""
    degrees = np.arange(order)
    at_top = np.sqrt(2.0 * degrees + 1)
    at_bottom = np.where(degrees % 2, -at_top, at_top)
    top, bottom = np.outer(at_top, at_top), np.outer(at_bottom, at_bottom)
    derivative = np.triu(top - bottom)
    return at_bottom, top, derivative + bottom, top - derivative, np.eye(order)


def galerkin_memory(shelf: UnitShelf, order: int) -> Memory:
    supply, demand = shelf.supply, shelf.demand
    at_bottom, top, upward, downward, identity = _basis(order)

    # Densities are divided by exp((supply - mean) age). Then no term decays more slowly than the
    # true ones do, which keeps tiny rates accurate.
    mean = math.sqrt(supply * demand)
    falling = solve(mean * identity + downward, demand * identity + top)
    generator = np.empty((order + 1, order + 1))
    generator[0, 0], generator[0, 1:] = -supply, at_bottom @ falling
    generator[1:, 0] = supply * at_bottom
    generator[1:, 1:] = supply * falling - upward - (supply + demand - mean) * identity

    # Take out the stationary term, and move its eigenvalue from 0 out of the way.
    left, _, right = svd(generator)
    stationary = right[-1, :, None] * (left[:, -1] / (right[-1] @ left[:, -1]))
    empty = np.zeros(order + 1)
    empty[0] = 1.0
    matrix = generator - (1 + supply + demand) * stationary
    return Memory(empty, matrix, empty - stationary[:, 0], Recipe(order))
