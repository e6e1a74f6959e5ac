"""Values and gradients without simulation, refined over finer and finer grids."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from safestock._engine import FloatArray, Options, check_interrupt, checks, exact_estimate, warn
from safestock.laws import Discrete
from safestock.reorder._costs import STOCKOUT
from safestock.reorder._grid import Grid, fitted_grid
from safestock.reorder._limits import MOST_WORK, TooLargeError
from safestock.reorder._method import Method
from safestock.reorder._refinement import Grids
from safestock.reorder._renewal import NOISE, density_beside, renewal_density, whole_steps
from safestock.reorder._results import Estimates, bounds_of
from safestock.reorder._setting import Case, Setting

_USUAL_MOST_NODES = 1 << 17
_ROUGH = 5e-3
_PROBABILITIES = ("fill_rate", "stockout_probability", "in_stock_probability")

# Reads an array with a column per measure from a grid and its last node that does not order.
Reader = Callable[[Grid, int | None], FloatArray]


@dataclass(frozen=True)
class Exact(Method):
    """Long-run values and gradients by transforms, without simulation.

    Demand on a lattice, such as whole numbers, is handled as it is. Other demand is put on finer
    and finer grids, and the results are extrapolated.

    Parameters
    ----------
    tolerance : float, optional
        The relative error at which refining stops. The default is 1e-7 for a constant lead time,
        1e-6 for independent ones and 1e-5 for a queue.
    """

    name: ClassVar[str] = "exact"

    tolerance: float | None = None
    _budget: float = field(default=MOST_WORK, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        if self.tolerance is not None:
            checks.probability("tolerance", self.tolerance)

    def values(self, case: Case, measures: Sequence[str], options: Options) -> Estimates:
        estimates, worst = self._values_on(Grids(case, measures, self._budget), case, measures)
        self._warn_if_rough(worst)
        return estimates

    def _values_on(
        self, grids: Grids, case: Case, measures: Sequence[str]
    ) -> tuple[Estimates, float]:
        constants, weights = _weights(case.setting, measures)
        demand = case.setting.demand

        def read(grid: Grid, last: int | None) -> FloatArray:
            return (constants + weights @ grid.deficit(last).basics(case.order_up_to))[None]

        def blur(grid: Grid, last: int | None) -> FloatArray:
            """An atom within a few nodes of a threshold may be counted on its wrong side."""
            deficit, level = grid.deficit(last), case.order_up_to
            nearby = level + grid.step * np.array([-2, 2])
            others = list(map(deficit.basics, nearby))
            for row, rise in zip(others, demand.cdf(nearby) - demand.cdf(level), strict=True):
                row[STOCKOUT] += deficit.atom * rise  # that part does not come from the grid
            if last is not None:
                others += [grid.deficit(last + k).basics(level) for k in (-2, 2)]
            changes = (np.array(others) - deficit.basics(level)) @ weights.T
            return np.array([np.abs(changes).max(axis=0)])

        lumpy = isinstance(demand, Discrete)
        values, errors, worst = self._refine(grids, case, measures, read, blur if lumpy else None)
        return self._estimates(measures, values[0], errors[0]), worst

    def sensitivity(
        self, case: Case, measures: Sequence[str], directions: FloatArray, options: Options
    ) -> tuple[Estimates, Estimates]:
        constants, weights = _weights(case.setting, measures)
        slopes = _crossing_slopes if case.setting.supply.constant is None else _constant_slopes

        def read(grid: Grid, last: int | None) -> FloatArray:
            deficit = grid.deficit(last)
            basics, shifts = deficit.basics(case.order_up_to), deficit.shifts(case.order_up_to)
            narrower, wider = slopes(case, grid, last, basics, deficit.order_rate)
            rows = [ds * shifts + (dS - ds) * (shifts + wider) for ds, dS in directions]
            for row, (ds, dS) in zip(rows, directions, strict=True):
                if ds > dS:  # a narrower gap, which differs from a wider one only at a kink
                    row += (dS - ds) * (narrower - wider)
            return np.vstack([constants + weights @ basics, np.array(rows) @ weights.T])

        grids = Grids(case, measures, self._budget / 3)
        values, errors, worst = self._refine(grids, case, measures, read)
        self._warn_if_rough(worst)
        gradients = {
            measure: exact_estimate(values[1:, i], errors[1:, i], self.name)
            for i, measure in enumerate(measures)
        }
        return self._estimates(measures, values[0], errors[0]), gradients

    def _estimates(
        self, measures: Sequence[str], values: FloatArray, errors: FloatArray
    ) -> Estimates:
        estimates = {}
        for measure, value, error in zip(measures, values.tolist(), errors.tolist(), strict=True):
            if measure in _PROBABILITIES:
                value = round(value, 11)  # drops the transform's noise, so that ties are ties
            estimates[measure] = exact_estimate(value, error, self.name, bounds=bounds_of(measure))
        return estimates

    def _refine(
        self,
        grids: Grids,
        case: Case,
        measures: Sequence[str],
        read: Reader,
        blur: Reader | None = None,
    ) -> tuple[FloatArray, FloatArray, float]:
        """Return the values, their errors, and the worst of those relative to its scale."""
        self._require_long_run(case)
        setting, top = case.setting, grids.top
        if lattice := grids.lattice:
            try:
                values = read(lattice, whole_steps(case.gap, setting.lattice))
                return values, _rounding(case, measures, values, top), 0.0
            except TooLargeError:
                if lattice.series.size < 1024:
                    raise

        supply = setting.supply
        usual = 1e-5 if supply.servers else 1e-6 if supply.constant is None else 1e-7
        tolerance = self.tolerance or usual
        rough: list[tuple[float, FloatArray]] = []
        better: list[FloatArray] = []
        for halvings in itertools.count():
            check_interrupt()
            try:
                grid, last = grids.halved(halvings)
                rough.append((grid.step, read(grid, last)))
            except TooLargeError:
                if len(better) < 2:
                    raise
                break
            if halvings:
                (coarse_step, coarse), (fine_step, fine) = rough[-2:]
                better.append(fine + (fine - coarse) / ((coarse_step / fine_step) ** 2 - 1))
            if len(better) < 2:
                continue
            values = better[-1]
            rounding = _rounding(case, measures, values, top)
            errors = np.abs(values - better[-2]) + rounding
            worst = float(((errors - 2 * rounding) / _scales(case, measures, values)).max())
            if (
                worst <= tolerance and not (blur and halvings < 6)
            ) or 2 * grid.series.size > _USUAL_MOST_NODES:
                break
        if blur:
            errors += blur(*grids.halved(len(rough) - 1))
            worst = float((errors / _scales(case, measures, values)).max())
        return values, errors, worst

    def _warn_if_rough(self, error: float) -> None:
        if error > (self.tolerance or _ROUGH):
            warn(
                f'method "exact" stopped at its finest grid with a relative error of {error:.1g}; '
                'see low and high, or use method="simulation"'
            )


def _weights(setting: Setting, measures: Sequence[str]) -> tuple[FloatArray, FloatArray]:
    constants, rows = zip(*map(setting.weights, measures), strict=True)
    return np.array(constants), np.array(rows)


def _constant_slopes(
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


def _crossing_slopes(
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


def _scales(case: Case, measures: Sequence[str], values: FloatArray) -> FloatArray:
    """Return what errors are measured against: the value itself, unless that is nearly nil."""
    setting = case.setting
    sizes = np.abs(values)
    floors = np.ones(len(measures))
    for i, measure in enumerate(measures):
        if measure in _PROBABILITIES:
            sizes[0, i] = min(sizes[0, i], abs(1 - values[0, i]))
        else:
            stock = measure in ("on_hand", "backlog")
            floors[i] = setting.demand.mean if stock else sizes[0, i] + 1e-300
    sizes[0] = np.maximum(sizes[0], 1e-3 * floors)
    sizes[1:] = np.maximum(sizes[1:], 0.03 * floors / (setting.demand.mean + setting.spread))
    return sizes


def _rounding(case: Case, measures: Sequence[str], values: FloatArray, top: float) -> FloatArray:
    """Bound the transform's noise, which the sums that lead to stock levels magnify."""
    setting, level = case.setting, case.order_up_to
    costs, mean = setting.costs, setting.demand.mean
    reach = top + setting.cover
    curved = costs.curve([level - top, level]).sum() * 5 if costs.curve else 0.0
    sizes = {
        "cost": reach * (costs.holding + costs.shortage + costs.unit_short) + curved,
        "fill_rate": 1 + 0.1 * reach / mean,
        "on_hand": reach,
        "backlog": reach,
    }
    noise: FloatArray = (
        10 * NOISE * (np.abs(values) + [sizes.get(measure, 1.0) for measure in measures])
    )
    noise[1:] = np.maximum(10 * NOISE * np.abs(values[1:]), noise[0] / setting.spread)
    return noise
