"""A shelf's memory of having been empty, from Legendre polynomials in the age of its oldest item.

A slow shelf often stays stocked for exactly one life. Rational interpolants of that delay grow with
time, which ruins them once the shelf behind lives longer. An upwind Galerkin method converges more
slowly, but all its terms decay.
"""

import math

import numpy as np

from safestock.perishable._closed_form import UnitShelf
from safestock.perishable._rational import Memory


def galerkin_memory(shelf: UnitShelf, order: int) -> Memory:
    supply, demand, degrees = shelf.supply, shelf.demand, np.arange(order)
    at_top = np.sqrt(2.0 * degrees + 1)
    at_bottom = at_top * (-1) ** degrees
    top, bottom, identity = np.outer(at_top, at_top), np.outer(at_bottom, at_bottom), np.eye(order)
    derivative = np.triu(top - bottom)

    # Densities are divided by exp((supply - mean) age). Then no term decays more slowly than the
    # true ones do, which keeps tiny rates accurate.
    mean = math.sqrt(supply * demand)
    falling = np.linalg.solve(mean * identity - derivative + top, demand * identity + top)
    generator = np.empty((order + 1, order + 1))
    generator[0, 0], generator[0, 1:] = -supply, at_bottom @ falling
    generator[1:, 0] = supply * at_bottom
    generator[1:, 1:] = supply * falling - derivative - bottom - (supply + demand - mean) * identity

    # Take out the stationary term, and move its eigenvalue from 0 out of the way.
    left, _, right = np.linalg.svd(generator)
    stationary = np.outer(right[-1], left[:, -1]) / (right[-1] @ left[:, -1])
    empty = np.eye(order + 1)[0]
    matrix = generator - (1 + supply + demand) * stationary
    return Memory(empty, matrix, empty - stationary[:, 0])
