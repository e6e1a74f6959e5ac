"""How the Numba loops draw from each law."""

import numba
import numpy as np

from safestock import Discrete, Exponential, Gamma, Poisson
from safestock.laws._internal import sampler


@numba.njit(fastmath=True, inline="always")
def _exponential(rng, mean, _):
    return mean * rng.standard_exponential()


@numba.njit(fastmath=True, inline="always")
def _gamma(rng, shape, scale):
    return rng.gamma(shape, scale)


@numba.njit(fastmath=True, inline="always")
def _poisson(rng, mean, _):
    return rng.poisson(mean)


@numba.njit(fastmath=True, inline="always")
def _searched(rng, cdf, values):
    return values[np.searchsorted(cdf, rng.random())]


@numba.njit(fastmath=True, inline="always")
def _interpolated(rng, cdf, values):
    u = rng.random()
    i = np.searchsorted(cdf, u)
    return values[i - 1] + (values[i] - values[i - 1]) * (u - cdf[i - 1]) / (cdf[i] - cdf[i - 1])


@numba.njit(fastmath=True, inline="always")
def _aliased(rng, table, slots):
    u = rng.random()
    record = 3 * np.uint64(u * slots)
    return table[record + 1 + (u >= table[record])]


@numba.njit(fastmath=True, inline="always")
def _aliased_cells(rng, table, slots):
    u, inside = rng.random(), rng.random()
    record = 7 * np.uint64(u * slots)
    cell = record + 1 + 3 * (u >= table[record])
    return table[cell] + inside * (table[cell + 1] + inside * table[cell + 2])


def numba_draw(law, alias=False):
    """A function and two parameters, for `draw(rng, first, second)`.

    A table is searched, or with `alias` read branch-free from the library's own alias table.
    """
    if alias:
        draw = _aliased if law.is_discrete else _aliased_cells
        first, second = sampler(law)[2:], sampler(law)[1]
    elif isinstance(law, Exponential):
        draw, first, second = _exponential, law.mean, 0.0
    elif isinstance(law, Gamma):
        draw, first, second = _gamma, law.shape, law.scale
    elif isinstance(law, Poisson):
        draw, first, second = _poisson, law.mean, 0.0
    elif isinstance(law, Discrete):
        draw, first, second = _searched, np.append(np.cumsum(law.probs)[:-1], 1), law.values
    else:
        grid = np.linspace(0, law.quantile(1 - 1e-12), 512)
        draw, first, second = _interpolated, np.append(law.cdf(grid[:-1]), 1), grid
    return draw, first, second
