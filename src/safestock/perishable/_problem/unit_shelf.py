"""One shelf with Poisson supply and demand, in units of its shelf life.

Theorems 3 and 7 and Corollaries 4, 5 and 8 of Liu, Adan and Perry (2010), rearranged so that no
exponential grows and nothing cancels as supply approaches demand.
"""

import math
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from safestock._engine import FloatArray
from safestock.laws._special import lower_gamma

# Below this gap between supply and demand the closed forms cancel, and series take over.
_SERIES_BELOW = 2.0
# Terms fall tenfold at that gap, and the last is 1e-19 even in the second derivative.
_SERIES_TERMS = 21


@cache
def _coth_coefficients() -> tuple[float, ...]:
    """b_1, b_2, ... in x coth(x / 2) = 2 + sum of b_k x^2k, which are 2 B_2k / (2k)!."""
    # In exact arithmetic: scipy.special.bernoulli is off by 2e-12 at B_4.
    exact = [Fraction(2)]
    for k in range(1, _SERIES_TERMS + 1):
        known = sum(b / math.factorial(2 * (k - j) + 1) for j, b in enumerate(exact))
        exact.append(Fraction(1, math.factorial(2 * k)) - known)
    return tuple(map(float, exact[1:]))


def _shape(surplus: float) -> tuple[float, float, float]:
    """The mean of the density exp(surplus a) on (0, 1), and C', C'' of C(x²) = x coth(x / 2)."""
    x = abs(surplus)
    if x < _SERIES_BELOW:
        series = slope = bend = 0.0
        for b in reversed(_coth_coefficients()):
            series, slope, bend = series * x * x + b, slope * x * x + series, bend * x * x + slope
        return 0.5 + surplus / 2 * series, series + x * x * slope, 2 * (slope + x * x * bend)
    decay = math.exp(-x)
    coth, csch_squared = (1 + decay) / (1 - decay), 4 * decay / (1 - decay) ** 2
    near_end = 1 / x - decay / (1 - decay)
    return (
        1 - near_end if surplus > 0 else near_end,
        coth / (2 * x) - csch_squared / 4,
        -coth / (4 * x**3) - csch_squared / (8 * x * x) + coth * csch_squared / (8 * x),
    )


class UnitShelf:
    """The stationary law of a shelf whose life is 1. An ON period is a spell with stock."""

    def __init__(self, supply: float, demand: float) -> None:
        self.supply, self.demand = supply, demand
        self.surplus = supply - demand
        gap = abs(self.surplus)
        area = -math.expm1(-gap) / gap if gap else 1.0
        at_zero, at_one = (math.exp(-gap), 1.0) if self.surplus > 0 else (1.0, math.exp(-gap))
        self._total = at_zero + supply * area
        self.empty = at_zero / self._total
        self.stocked = supply * area / self._total
        self.outdating = supply * at_one / self._total
        self.mean_age, slope, bend = _shape(self.surplus)
        self.stock = self.stocked * (1 + supply * self.mean_age)

        # Moments of the ON period U as ratios, which stay finite where E U overflows.
        flow = supply + demand
        self.on_rate = at_zero / area
        """1 / E U."""
        self.on_scv = 2 * flow * slope
        self.on_skew = 6 * (slope / 2 + flow * flow * bend) / (0.5 + flow * slope)
        """(3 E U² / (E U)² - 2 E U³ / (E U E U²)) E U, which is 0 for an exponential law."""

    def on_moment(self, order: int) -> float:
        mean = 1 / self.on_rate if self.on_rate else math.inf
        second = 1 + self.on_scv
        third = (3 * second - self.on_skew * self.on_rate) / 2
        return math.prod((mean, second * mean, third * mean)[:order])

    def age_density(self, age: FloatArray) -> FloatArray:
        peak = 1.0 if self.surplus > 0 else 0.0
        return self.supply / self._total * np.exp(self.surplus * (age - peak))

    def age_cdf(self, age: FloatArray) -> FloatArray:
        highest = self.age_density(age if self.surplus > 0 else np.zeros_like(age))
        area: FloatArray = age * scipy.special.exprel(-abs(self.surplus) * age)
        return np.minimum(self.empty + highest * area, 1.0)

    def stock_pmf(self, count: FloatArray) -> FloatArray:
        """P(empty) (supply / demand)^k P(Poisson(demand) >= k), in logarithms."""
        special, demand = scipy.special, self.demand
        logs = special.xlogy(count, self.supply) - max(self.surplus, 0) - math.log(self._total)
        tail, body = count >= demand, (count < demand) & (count > 0)
        k = count[tail]
        logs[tail] += np.log(special.hyp1f1(1, k + 1, demand)) - demand - special.gammaln(k + 1)
        k = count[body]
        logs[body] += np.log(lower_gamma(k, demand)) - special.xlogy(k, demand)
        probabilities: FloatArray = np.exp(logs)
        return probabilities

    def _roots(self, s: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """The roots of z² - (s - surplus) z - supply s, the one further right first."""
        middle = s - self.surplus
        spread = np.sqrt(middle * middle + 4 * self.supply * s)
        right_is_large = middle.real >= 0
        large = (middle + np.where(right_is_large, spread, -spread)) / 2
        small = -self.supply * s / large
        return np.where(right_is_large, large, small), np.where(right_is_large, small, large)

    def passage_transform(self, s: NDArray[Any], age: FloatArray) -> NDArray[Any]:
        """E exp(-s T), T being the time to run empty from `age`, for s other than 0."""
        right, left = self._roots(s)
        spread = right - left
        numerator = self.demand * (s / (s - left)) + (s - left) * np.exp(-spread * (1 - age))
        transform: NDArray[Any] = np.exp(left * age) * numerator / (right - left * np.exp(-spread))
        return transform

    def memory_transform(self, s: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """The Laplace transform of P(empty at t | empty at 0) - P(empty), off the real axis."""
        right, left = self._roots(s)
        # The ON period's transform is 1 - s / rate.
        rate = right - (right - left) * np.exp(left - right) / np.expm1(left - right)
        change: NDArray[np.complex128] = (rate - self.on_rate) / (s * (rate + self.supply))
        return self.stocked * change


def supply_for(empty: float, demand: float, least: float, most: float) -> float:
    """The supply, within these limits, at which a shelf is empty with this chance."""

    def excess(supply: float) -> float:
        return math.log(max(UnitShelf(supply, demand).empty, 1e-300) / max(empty, 1e-290))

    if excess(least) <= 0:
        return least
    return most if excess(most) >= 0 else float(scipy.optimize.brentq(excess, least, most))
