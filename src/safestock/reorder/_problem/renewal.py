"""Partial sums of demand on a grid: what the inventory position does between two orders."""

import math

import numpy as np
import scipy
from numpy.typing import NDArray

from safestock._engine import FloatArray, cached_property
from safestock.laws import Law
from safestock.laws._internal import head_on_grid

ComplexArray = NDArray[np.complex128]

# A transform three times as long as its sequence, damped by this much from end to end, has
# aliasing and amplified rounding of about this size each.
NOISE = 1e-12
# f(x + ih) has h f'(x) as its imaginary part. Nothing cancels, so h² can be far below rounding.
COMPLEX_STEP = 1e-30

# The mean cycle errs as the square of the step: about 1e-6, where demand is wide beside it.
_RENEWAL_NODES = 1024
# Up to here, the exact mean cycle takes only milliseconds.
_MAX_LATTICE_NODES = 1 << 16


class Series:
    """Power series cut after `size` terms, multiplied and divided as damped Fourier transforms."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.length: int = 2 * scipy.fft.next_fast_len((3 * size + 1) // 2, real=True)
        self._damping = np.exp(np.arange(size) * (math.log(NOISE) / self.length))

    def transform(self, terms: FloatArray) -> ComplexArray:
        damped = terms * self._damping[: terms.shape[-1]]
        return np.fft.rfft(damped, self.length)

    def invert(self, values: ComplexArray) -> FloatArray:
        terms: FloatArray = np.fft.irfft(values, self.length)[..., : self.size] / self._damping
        return terms


class Renewal:
    """The law of the sum of t demands, for every t, on the nodes that `masses` covers."""

    def __init__(self, masses: FloatArray) -> None:
        self._series = Series(len(masses))
        self._demand = self._series.transform(masses)

    @cached_property
    def visits(self) -> FloatArray:
        """The mean number of periods of an order cycle that start at each node."""
        return np.maximum(self._series.invert(1 / (1 - self._demand)), 0.0)

    def sums(self, most: int) -> FloatArray:
        """Return a row for each t from 0 to `most`, or until the sum has left the nodes."""
        rows = [np.eye(1, self._series.size)]
        power = np.ones_like(self._demand)
        while most > 0 and rows[-1][-1].sum() > 10 * NOISE:
            count = min(most, 16)
            powers = power * np.cumprod(np.tile(self._demand, (count, 1)), axis=0)
            rows.append(self._series.invert(powers))
            power, most = powers[-1], most - count
        table = np.concatenate(rows)
        return table[: np.count_nonzero(table.sum(axis=1) > 10 * NOISE) + 1]


def whole_steps(quantity: float, step: float) -> int:
    """Return how many steps fit into `quantity`, forgiving the rounding of decimals like 0.1."""
    return math.floor(quantity / step + 1e-9)


def cut_masses(demand: Law, masses: FloatArray, step: float) -> FloatArray:
    """Make the masses up to half a step beyond the last node add up to the true probability.

    A grid blurs the law across that threshold, which is a first-order error at a jump or an atom.
    """
    head = masses[:-1]
    return np.append(head, demand.cdf((len(masses) - 0.5) * step) - head.sum())


def position_visits(demand: Law, lattice: float, gap: float) -> tuple[float, FloatArray]:
    """Return a step and, for each multiple of it, a cycle's mean periods that far below S."""
    if lattice and gap / lattice < _MAX_LATTICE_NODES:
        step, last = lattice, whole_steps(gap, lattice)
    elif gap < 1e-12 * demand.mean:
        return 0.0, np.array([1 / demand.sf(gap)])
    else:
        last = _RENEWAL_NODES - 1
        step = gap / (last + 0.5)
    masses = head_on_grid(demand, step, last + 1)
    return step, Renewal(masses if step == lattice else cut_masses(demand, masses, step)).visits


def sized_masses(demand: Law, edges: FloatArray) -> FloatArray:
    """Return the integral of z f(z) between rising `edges`, which is mild even where f is not."""
    if edges[-1] < 1e-3 * demand.mean:  # differences of the loss function would be all rounding
        return np.diff(demand.cdf(edges)) * (edges[1:] + edges[:-1]) / 2
    return -np.diff(demand.loss(edges) + edges * demand.sf(edges))


def density_beside(demand: Law, x: float, side: float) -> float:
    """Return the density just above (`side` 1) or just below (-1) x."""
    return demand.pdf(x + side * (1e-13 * abs(x) or 1e-300))


def renewal_density(demand: Law, gap: float, step: float, last: int) -> tuple[float, float]:
    """Return u just below and just above `gap`, which is `last` + 1/2 steps.

    The t demands that add up to `gap` are exchangeable, so the density of their sum is t / gap
    times that with the last demand weighted by its size. Summed over t, the others have the
    transform 1 / (1 - demand)^2.
    """
    series = Series(last + 1)
    others = series.invert((1 - series.transform(head_on_grid(demand, step, last + 1))) ** -2)
    cells = sized_masses(demand, step * np.arange(last + 1, dtype=float))
    below, above = (density_beside(demand, gap, side) for side in (-1, 1))
    smooth = float(others[:0:-1] @ cells) / (step * gap) + others[0] * below
    return smooth, smooth + (above - below) / demand.sf(0.0) ** 2
