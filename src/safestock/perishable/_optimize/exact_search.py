"""The cheapest supply rates by a deterministic method."""

import numpy as np
import scipy

from safestock._engine import FloatArray, check_interrupt
from safestock.perishable._exact.differences import differences
from safestock.perishable._exact.solver import Solver
from safestock.perishable._optimize.goal import Goal, Point, out_of_reach
from safestock.perishable._problem.measures import BASIC

# Enough to break ties towards less supply, and too little to show in a cost.
_PRICE_FLOOR = 1e-12
# A loss under this share of its limit is as good as none, so its logarithm may level off there.
_SLACK = 1e-3
# Losses are aimed this share below their limit, which is the error of method "exact".
_SAFETY = 1e-5
# A run is repeated only if it cut the cost by e², so these span a factor of 5e8.
_MAX_RUNS = 10


class _Search:
    """The goal as a function of the supply in units of `Goal.unit`."""

    def __init__(self, solver: Solver, goal: Goal) -> None:
        self.basic, self.goal = solver._smooth()._basic, goal
        self.weights, self.unit = goal.weights(), goal.unit
        self.low, self.high = goal.low / self.unit, goal.high / self.unit
        self._points: dict[bytes, Point] = {}
        self._slopes: dict[bytes, FloatArray] = {}

    def supply(self, x: FloatArray) -> FloatArray:
        return np.clip(x * self.unit, self.goal.low, self.goal.high)

    def point(self, x: FloatArray) -> Point:
        if (key := x.tobytes()) not in self._points:
            check_interrupt()
            network = self.goal.network.with_values("supply", self.supply(x))
            rows = self.weights @ self.basic(network).ravel()
            self._points[key] = self.goal.point(rows, network.supply, _PRICE_FLOOR, _SLACK)
        return self._points[key]

    def slopes(self, x: FloatArray) -> FloatArray:
        if (key := x.tobytes()) not in self._slopes:
            network = self.goal.network.with_values("supply", self.supply(x))
            rows = self.weights @ differences(self.basic, network, "supply", quick=True)[0]
            rows[0] += self.goal.supply_prices(_PRICE_FLOOR)
            self._slopes[key] = rows * self.point(x).scales[:, None] * self.unit
        return self._slopes[key]

    def feasible(self, x: FloatArray) -> bool:
        return bool((self.point(x).values[1:] <= -_SAFETY / 2).all())

    def _run(self, x: FloatArray, rtol: float) -> FloatArray:
        """Minimise log(cost + the cost at x): the bare logarithm has no bottom at zero supply."""
        reference = self.point(x).values[0]

        def cost(x: FloatArray) -> float:
            return float(np.logaddexp(self.point(x).values[0] - reference, 0.0))

        def slope(x: FloatArray) -> FloatArray:
            return np.asarray(-np.expm1(-cost(x)) * self.slopes(x)[0])

        constraint = {
            "type": "ineq",
            "fun": lambda x: -self.point(x).values[1:] - _SAFETY,
            "jac": lambda x: -self.slopes(x)[1:],
        }
        found = scipy.optimize.minimize(
            cost,
            x,
            jac=slope,
            method="SLSQP",
            bounds=scipy.optimize.Bounds(self.low, self.high),
            constraints=[constraint] if len(self.weights) > 1 else [],
            # Its test looks at one step's gain, which along a flat valley says little.
            options={"ftol": max(rtol * 1e-5, 1e-12), "maxiter": 100},
        )
        return self.restored(np.where(found.x < self.low + 1e-9, self.low, found.x))

    def descend(self, start: FloatArray, rtol: float) -> FloatArray:
        x = self.restored(np.clip(start / self.unit, self.low, self.high))
        for _ in range(_MAX_RUNS):
            gain = self.point(x).values[0] - self.point(found := self._run(x, rtol)).values[0]
            x = found if gain > 0 else x
            if gain < 2:  # otherwise the run's scale was too coarse for its end
                break
        return x

    def restored(self, x: FloatArray) -> FloatArray:
        """A near point that meets the targets, towards the greatest supply; more never harms."""
        if self.feasible(x):
            return x
        short, enough = -12.0, 0.0  # powers of ten of the share of the way
        while enough - short > 0.05:
            middle = (short + enough) / 2
            if self.feasible(x + 10**middle * (self.high - x)):
                enough = middle
            else:
                short = middle
        return np.asarray(x + 10**enough * (self.high - x))


def _starts(goal: Goal) -> list[FloatArray]:
    """The cost has several valleys: a shelf can run full, run short, or be left to its backup."""
    network = goal.network
    passed_on, last = np.zeros(len(network)), np.ones(len(network), bool)
    for i, shelves in enumerate(network.lists):
        if shelves[1:] and network.demand[i]:
            passed_on[shelves[1]] += network.demand[i]
            last[i] = False
    plans = [network.demand]
    if not last.all():
        plans += [network.demand * np.where(last, 1, 1 - p) + p * passed_on for p in (0.3, 1.0)]
    margins = [np.sqrt(plan / network.shelf_life) for plan in plans]
    full = [plan + margin for plan, margin in zip(plans, margins, strict=True)]
    return full + [0.7 * plan for plan in plans] * bool(goal.costs.holding.any())


def cheapest_supply(solver: Solver, goal: Goal, rtol: float) -> FloatArray:
    solver._shelves(goal.network.all_positive("supply"))
    most = goal.network.with_values("supply", goal.high)
    out_of_reach(goal, solver._smooth()._basic(most)[BASIC.index(goal.shortage)])
    supply = goal.low.copy()
    for group in goal.network.groups():
        part = goal.part(group)
        if part.network.demand.any() and (part.low < part.high).any():
            search = _Search(solver, part)
            found = [search.descend(start, rtol) for start in _starts(part)]
            costs = [search.point(x).values[0] for x in found]
            supply[group] = search.supply(found[int(np.argmin(costs))])
    return supply
