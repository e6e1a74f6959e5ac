"""Values and derivatives of one case, refined over finer and finer grids."""

from collections.abc import Callable, Sequence

import numpy as np

from safestock._common import Answer, Estimates
from safestock._common.refinement import refinements, warn_of_rough_grid
from safestock._engine import Budget, FloatArray, TooMuchWorkError, exact_estimate
from safestock.laws import Discrete
from safestock.reorder._exact.accuracy import error_scales, rounding_errors
from safestock.reorder._exact.gap_derivatives import constant_slopes, crossing_slopes
from safestock.reorder._exact.grid import Grid
from safestock.reorder._exact.grid_sequence import MAX_NODES, Grids
from safestock.reorder._problem.case import Case, Setting
from safestock.reorder._problem.measures import SHARES, STOCKOUT, bounds_of
from safestock.reorder._problem.renewal import whole_steps

# Half of a simulation's default `rtol`, so the warning comes when that would do about as well.
_ROUGH = 5e-3
# Grids serve levels down to this share of their own, at about 1.6 times the error of new ones.
_MIN_LEVEL_SHARE = 0.8

# Reads an array with a column per measure from a grid and its last node that does not order.
Reader = Callable[[Grid, int | None], FloatArray]


class Solver:
    """Answers for some measures. Cases with the same gap and nearby levels share their grids."""

    def __init__(
        self,
        setting: Setting,
        measures: Sequence[str],
        rtol: float | None,
        budget: Budget,
        headroom: float = 1.0,
    ) -> None:
        self.measures, self.rtol, self.budget, self.headroom = measures, rtol, budget, headroom
        constants, rows = zip(*map(setting.weights, measures), strict=True)
        self.constants, self.weights = np.array(constants), np.array(rows)
        self.roughness = 0.0  # the worst relative error so far
        self._latest: tuple[Case, Grids] | None = None

    def values(self, case: Case) -> Estimates:
        constants, weights, demand = self.constants, self.weights, case.setting.demand

        def read(grid: Grid, last: int | None) -> FloatArray:
            return np.array([constants + weights @ grid.deficit(last).basics(case.order_up_to)])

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

        values, errors = self._refine(case, read, blur if isinstance(demand, Discrete) else None)
        return self._estimates(values[0], errors[0])

    def derivatives(self, case: Case, directions: FloatArray) -> Answer:
        constants, weights = self.constants, self.weights
        slopes = crossing_slopes if case.setting.supply.constant is None else constant_slopes

        def read(grid: Grid, last: int | None) -> FloatArray:
            deficit = grid.deficit(last)
            basics, shifts = deficit.basics(case.order_up_to), deficit.shifts(case.order_up_to)
            narrower, wider = slopes(case, grid, last, basics, deficit.order_rate)
            rows = [ds * shifts + (dS - ds) * (shifts + wider) for ds, dS in directions]
            for row, (ds, dS) in zip(rows, directions, strict=True):
                if ds > dS:  # a narrower gap, which differs from a wider one only at a kink
                    row += (dS - ds) * (narrower - wider)
            return np.vstack([constants + weights @ basics, np.array(rows) @ weights.T])

        values, errors = self._refine(case, read)
        gradients = {
            measure: exact_estimate(values[1:, i], errors[1:, i], "exact")
            for i, measure in enumerate(self.measures)
        }
        return Answer(self._estimates(values[0], errors[0]), gradients)

    def warn_if_rough(self, error: float) -> None:
        if error > (self.rtol or _ROUGH):
            warn_of_rough_grid(error)

    def _estimates(self, values: FloatArray, errors: FloatArray) -> Estimates:
        estimates = {}
        for name, value, error in zip(self.measures, values.tolist(), errors.tolist(), strict=True):
            if name in SHARES:
                value = round(value, 11)  # drops the transform's noise, so that ties are ties
            estimates[name] = exact_estimate(value, error, "exact", bounds=bounds_of(name))
        return estimates

    def _grids(self, case: Case) -> Grids:
        if self._latest is not None:
            highest, grids = self._latest
            near = _MIN_LEVEL_SHARE * highest.order_up_to <= case.order_up_to <= highest.order_up_to
            if near and abs(highest.gap - case.gap) <= 1e-14 * highest.order_up_to:
                return grids
        highest = case if self.headroom == 1 else case.at(self.headroom * case.order_up_to)
        self._latest = highest, Grids(highest, self.measures, self.budget)
        return self._latest[1]

    def _refine(
        self, case: Case, read: Reader, blur: Reader | None = None
    ) -> tuple[FloatArray, FloatArray]:
        """Return the values and their errors."""
        setting, grids, measures = case.setting, self._grids(case), self.measures
        if lattice := grids.lattice:
            try:
                values = read(lattice, whole_steps(case.gap, setting.lattice))
                return values, rounding_errors(case, measures, values, grids.top)
            except TooMuchWorkError:
                # A grid in place of so small a lattice would be no cheaper.
                if lattice.series.size < 1024:
                    raise

        def on_grid(halvings: int) -> tuple[float, FloatArray]:
            grid, last = grids.halved(halvings)
            return grid.step, read(grid, last)

        supply = setting.supply
        # The dearer a grid, the fewer digits are sought.
        rtol = self.rtol or (1e-5 if supply.servers else 1e-6 if supply.constant is None else 1e-7)
        for values, change, _, halvings in refinements(on_grid):
            rounding = rounding_errors(case, measures, values, grids.top)
            errors, (grid, last) = np.abs(change) + rounding, grids.halved(halvings)
            worst = float(((errors - 2 * rounding) / error_scales(case, measures, values)).max())
            if worst <= rtol and not (blur and halvings < 6):
                break
            if 2 * grid.series.size > MAX_NODES:
                break
        if blur:
            errors += blur(grid, last)
            worst = float((errors / error_scales(case, measures, values)).max())
        self.roughness = max(self.roughness, worst)
        return values, errors
