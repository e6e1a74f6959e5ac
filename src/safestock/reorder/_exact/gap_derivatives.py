"""Derivatives of the basic quantities in the gap S - s."""

import numpy as np

from safestock._engine import FloatArray
from safestock.reorder._exact.grid import Grid, fitted_grid
from safestock.reorder._problem.case import Case
from safestock.reorder._problem.renewal import density_beside, renewal_density


def constant_slopes(
    case: Case, grid: Grid, last: int | None, basics: FloatArray, order_rate: float
) -> tuple[FloatArray, FloatArray]:
    """Return the left and right derivatives in the gap, at fixed S.

    A wider gap adds periods at position s, at the rate of the renewal density, in place of
    average ones.
    """
    demand = case.setting.demand
    if last is None:
        densities = (density_beside(demand, 0.0, 1) / demand.sf(0.0) ** 2,) * 2
    else:
        densities = renewal_density(demand, case.gap, grid.step / grid.ratio, last)
    change = order_rate * (grid.from_position().basics(case.reorder_point) - basics)
    return densities[0] * change, densities[1] * change


def crossing_slopes(
    case: Case, grid: Grid, last: int | None, basics: FloatArray, order_rate: float
) -> tuple[FloatArray, FloatArray]:
    """Return a central difference over neighbouring thresholds of the same grid."""
    setting = case.setting
    shortest = 1e-3 * setting.spread  # below this, a difference would be mostly rounding

    def difference(grid: Grid, last: int | None) -> FloatArray:
        assert last is not None
        inner = grid.step / grid.ratio
        reach = max(min(int(shortest / 8 / inner), last // 8), 1)
        below, above = (grid.deficit(last + k).basics(case.order_up_to) for k in (-reach, reach))
        return (above - below) / (2 * reach * inner)

    if last is not None and (case.gap >= shortest or setting.demand.pdf(0.0) == np.inf):
        slope = difference(grid, last)
    else:
        top = grid.step * grid.series.size
        near, far = (
            difference(*fitted_grid(setting, gap, top, grid.step, grid.budget))
            for gap in (shortest, 2 * shortest)
        )
        # The slope goes as the density at the gap, which near 0 may be far from a straight line.
        densities = setting.demand.pdf(shortest * np.array([1.0, 2.0]))
        if densities.min() * setting.spread > 1e-6:
            here = density_beside(setting.demand, case.gap, 1)
            near, far = near * (here / densities[0]), far * (here / densities[1])
        slope = near + (far - near) * (case.gap / shortest - 1)
    return slope, slope
