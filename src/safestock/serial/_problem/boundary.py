"""The boundary r_n: a shortfall has the law of the greatest A_n - r_n, A_n being total demand."""

import math
from dataclasses import dataclass

import numpy as np

from safestock._engine import FloatArray, cached_property


@dataclass(frozen=True)
class Boundary:
    """A non-decreasing sequence from r_0 = 0: linear between knots, then of a final slope."""

    periods: tuple[float, ...]
    heights: tuple[float, ...]
    slope: float  # infinite if no capacity binds

    @cached_property
    def steps(self) -> tuple[tuple[float, int], ...]:
        """The rises up to the final slope, as (rise, number of periods); their total is n*."""
        rounding = 4e-15 * self.heights[-1]
        runs: list[tuple[float, int]] = []
        for i in range(1, len(self.periods)):
            periods = int(self.periods[i] - self.periods[i - 1])
            rise = max(self.heights[i] - self.heights[i - 1], 0.0)
            if runs and abs(rise / periods - runs[-1][0] / runs[-1][1]) <= rounding:
                total, count = runs.pop()
                rise, periods = rise + total, periods + count
            runs.append((rise, periods))
        if runs and abs(runs[-1][0] / runs[-1][1] - self.slope) <= rounding:
            runs.pop()
        return tuple((rise / periods, periods) for rise, periods in runs)

    @property
    def settles_at(self) -> int:
        return sum(periods for _, periods in self.steps)

    @cached_property
    def knots(self) -> FloatArray:
        """The table that boundary.pxd reads."""
        slopes = np.append(np.diff(self.heights) / np.diff(self.periods), self.slope)
        return np.vstack([np.column_stack([self.periods, self.heights, slopes]), [math.inf, 0, 0]])

    @cached_property
    def excess(self) -> FloatArray:
        """r_n - n c* at each knot; the last is eta."""
        return np.asarray(self.heights - self.slope * np.array(self.periods))

    def at(self, periods: FloatArray) -> FloatArray:
        beyond = periods - self.periods[-1]
        rise = np.multiply(self.slope, beyond, out=np.zeros(beyond.shape), where=beyond > 0)
        return np.asarray(np.interp(periods, self.periods, self.heights) + rise)

    def cut(self, period: int) -> "Boundary":
        """The boundary that takes the final slope from `period` on."""
        periods = np.array([n for n in self.periods if n < period] + [period], dtype=np.float64)
        return Boundary(tuple(periods.tolist()), tuple(self.at(periods).tolist()), self.slope)
