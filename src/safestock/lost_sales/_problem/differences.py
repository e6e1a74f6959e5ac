"""Derivatives as weighted sums over nearby policies, which a simulation runs on the same path."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from safestock._engine import FloatArray
from safestock.lost_sales._problem.case import CAPS, PARAMETERS, POINTS, Case, by_day
from safestock.lost_sales._problem.shop import ORDERS, SHORT

# Steps, in standard deviations of demand. A path's sums are piecewise linear in the policy, so a
# tiny step gives their pathwise derivative, with seven digits to spare for rounding.
_TINY = 1e-6
# Where the sums jump that is biased. This step leaves under 0.05% of a smooth slope. A longer one
# would be less noisy, but would often reach across one of the measures' many kinks.
_WIDE = 1 / 32
# Multiples of the step, and their weights. At a kink the central one gives the mean of the slopes.
_ONE_UP = np.ones((2, 1))
_CENTRAL = np.array([[1, -1], [1 / 2, -1 / 2]])
_FORWARD = np.array([[1, 2], [2, -1 / 2]])


class Differences(NamedTuple):
    row: FloatArray
    sources: NDArray[np.int64]  # for each place of the row, its entry of x or -1
    stencils: FloatArray  # for each entry, its steps and the weights of the changes that they make

    def rows(self) -> FloatArray:
        """The policy itself, and then each entry's neighbours."""
        moved = [
            self.row + step * (self.sources == entry)
            for entry, (steps, _) in enumerate(self.stencils)
            for step in steps
        ]
        return np.array([self.row, *moved])

    def weights(self) -> FloatArray:
        """For each entry, a weight for each of `rows`."""
        each = np.eye(len(self.stencils))[:, :, None] * self.stencils[:, 1]
        return np.column_stack([-each.sum(axis=(1, 2)), each.reshape(len(each), -1)])


def differences(case: Case, measure: str, wrt: tuple[str, ...]) -> Differences:
    shop, row = case.shop, case.row.copy()
    levels, points, caps = by_day(row)
    if shop.constant_orders and not row[0]:  # the level must make room for a larger order
        by_day(row)[:CAPS, np.minimum(levels, points) > 0] = np.inf
    if "reorder_point" in wrt:
        points[:] = np.minimum(points, levels)
    saves_up = "reorder_point" in wrt or np.isfinite(points).any()
    jumps = shop.pack or saves_up or shop.weights[measure][[SHORT, ORDERS]].any()
    length = shop.step or min(shop.spread, shop.mean) * (_WIDE if jumps else _TINY)
    # A step must not take a number below 0, nor a reorder point past its level.
    cramped = min(levels.min(), caps.min()) < 2 * length
    cramped |= saves_up and not np.all(points < levels - 2 * length)
    smooth = _ONE_UP if shop.step else _FORWARD if cramped else _CENTRAL
    sources = np.full(len(row), -1, np.int64)
    stencils: list[FloatArray] = []
    for name in wrt:
        kind, pattern, step = PARAMETERS.index(name), smooth, length
        if kind == CAPS and shop.pack:
            pattern, step = np.ones_like(smooth) / [[1], [smooth.shape[1]]], shop.pack
        elif kind == POINTS and not shop.step:
            step = -step
        places = 2 + kind * shop.days + np.arange(shop.days)
        for group in places if name in case.listed else [places]:
            sources[group] = len(stencils)
            stencils.append(pattern * [[step], [1 / step]])
    return Differences(row, sources, np.array(stencils))
