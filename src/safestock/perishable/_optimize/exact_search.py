"""The cheapest supply rates by a deterministic method."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy

from safestock._engine import COST_RTOL, FloatArray, check_interrupt
from safestock.perishable._exact.differences import search_slopes
from safestock.perishable._exact.solver import BasicMeasures, Solver
from safestock.perishable._optimize.goal import Goal, Point, out_of_reach
from safestock.perishable._problem.measures import BASIC
from safestock.perishable._problem.network import Network
from safestock.perishable._problem.unit_shelf import supply_for

# Enough to break ties towards less supply, and too little to show in a cost.
_PRICE_FLOOR = 1e-12
# A loss under this share of its limit is as good as none, so its logarithm may level off there.
_SLACK = 1e-3
# Losses are aimed this share below their limit, which is the error of method "exact".
_SAFETY = 1e-5
# A run is repeated only if it cut the cost by e², so these span a factor of 5e8.
_MAX_RUNS = 10
# A search ends at a step that gains under this share of `rtol`: along a flat valley one step says
# little. A rough one need only come near the bottom.
_FINE_GAIN, _ROUGH_GAIN = 1e-5, 1e-3
# Rough searches that come within this share of `Goal.unit` are in one valley.
_SAME_VALLEY = 0.1
# A rough end that is dearer than the best by this share is not worth polishing.
_HOPELESS = 0.02


class _KnownValleyError(Exception):
    """Ends a run that has nothing new to find."""


class _Search:
    """The goal as a function of the supply in units of `Goal.unit`."""

    def __init__(self, basic: BasicMeasures, goal: Goal, order: int = 2) -> None:
        self.basic, self.goal, self.order = basic, goal, order
        self.weights, self.unit = goal.weights(), goal.unit
        self.low, self.high = goal.low / self.unit, goal.high / self.unit
        self.free = np.flatnonzero(goal.low < goal.high).tolist()
        self.ends: list[FloatArray] = []
        self._points: dict[bytes, tuple[Point, Network, FloatArray]] = {}
        self._slopes: dict[bytes, FloatArray] = {}

    def supply(self, x: FloatArray) -> FloatArray:
        return np.clip(x * self.unit, self.goal.low, self.goal.high)

    def _solved(self, x: FloatArray) -> tuple[Point, Network, FloatArray]:
        if (key := x.tobytes()) not in self._points:
            check_interrupt()
            network = self.goal.network.with_values("supply", self.supply(x))
            basic = self.basic(network)
            rows = self.weights @ basic.ravel()
            point = self.goal.point(rows, network.supply, _PRICE_FLOOR, _SLACK)
            self._points[key] = point, network, basic
        return self._points[key]

    def point(self, x: FloatArray) -> Point:
        return self._solved(x)[0]

    def slopes(self, x: FloatArray) -> FloatArray:
        if (key := x.tobytes()) not in self._slopes:
            point, network, basic = self._solved(x)
            rows = self.weights @ search_slopes(self.basic, network, basic, self.free, self.order)
            rows[0] += self.goal.supply_prices(_PRICE_FLOOR)
            self._slopes[key] = rows * point.scales[:, None] * self.unit
        return self._slopes[key]

    def feasible(self, x: FloatArray) -> bool:
        return bool((self.point(x).values[1:] <= -_SAFETY / 2).all())

    def _run(self, x: FloatArray, least_gain: float) -> FloatArray:
        """Minimise log(cost + the cost at x): the bare logarithm has no bottom at zero supply."""
        reference = self.point(x).values[0]

        def cost(x: FloatArray) -> float:
            return float(np.logaddexp(self.point(x).values[0] - reference, 0.0))

        def slope(x: FloatArray) -> FloatArray:
            if any(self._leads_to(x, end) for end in self.ends):
                raise _KnownValleyError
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
            options={"ftol": max(least_gain, 1e-12), "maxiter": 100},
        )
        return self.restored(np.where(found.x < self.low + 1e-9, self.low, found.x))

    def _leads_to(self, x: FloatArray, end: FloatArray) -> bool:
        near = abs(x - end).max() < _SAME_VALLEY
        return bool(near and self.point(x).values[0] >= self.point(end).values[0])

    def descend(self, start: FloatArray, least_gain: float) -> None:
        """Add the bottom of this valley to `ends`, unless it is there."""
        x = self.restored(np.clip(start, self.low, self.high))
        with suppress(_KnownValleyError):
            for _ in range(_MAX_RUNS):
                found = self._run(x, least_gain)
                gain = self.point(x).values[0] - self.point(found).values[0]
                x = found if gain > 0 else x
                if gain < 2:  # otherwise the run's scale was too coarse for its end
                    break
            self.ends.append(x)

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


def _least_supply(goal: Goal) -> FloatArray:
    """What the targets need of a shelf that alone must meet them, even if it takes no overflow."""
    network, low = goal.network, goal.low.copy()
    for i, life in enumerate(network.shelf_life.tolist()):
        if goal.unfilled[i] < 1 and (goal.service != "fill_rate" or len(network.lists[i]) == 1):
            demand, most = network.demand[i] * life, goal.high[i] * life
            low[i] = supply_for(goal.unfilled[i], demand, low[i] * life, most) / life
    return np.clip(low, goal.low, goal.high)


def _cheapest(solver: Solver, goal: Goal, starts: list[FloatArray], rtol: float) -> FloatArray:
    """Find the valleys roughly, then the bottom of each that may be the lowest."""
    goal = replace(goal, low=_least_supply(goal))
    rough = _Search(solver._rough(), goal, order=1)
    for start in dict.fromkeys(map(tuple, np.clip(starts, goal.low, goal.high))):
        rough.descend(np.array(start) / goal.unit, _ROUGH_GAIN * min(rtol, COST_RTOL))
    refined = _Search(lambda network: solver._nearby({})(network), goal)
    ends = [refined.restored(end) for end in rough.ends]
    ends.sort(key=lambda x: refined.point(x).values[0])
    polished: list[FloatArray] = []
    for end in ends:
        if refined.point(end).values[0] <= refined.point(ends[0]).values[0] + _HOPELESS:
            fine = _Search(solver._nearby({}), goal)
            fine.ends += polished
            fine.point(end)  # the fit is chosen here
            fine.descend(end, _FINE_GAIN * rtol)
            polished = fine.ends
    found = [ends[0], *map(refined.restored, polished)]
    return refined.supply(min(found, key=lambda x: refined.point(x).values[0]))


def cheapest_supply(
    solver: Solver, goal: Goal, rtol: float, start: FloatArray | None = None
) -> FloatArray:
    most = goal.network.with_values("supply", goal.high)
    out_of_reach(goal, solver._nearby({})(most)[BASIC.index(goal.shortage)])
    supply = goal.low.copy()
    for group in goal.network.groups():
        part = goal.part(group)
        if part.network.demand.any() and (part.low < part.high).any():
            starts = _starts(part) if start is None else [start[group]]
            supply[group] = _cheapest(solver, part, starts, rtol)
    return supply
