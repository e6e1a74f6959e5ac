"""The cheapest supply rates by simulation: rough descents, then a fine one from the best.

A plan often leaves so many shelves to their substitutes that the exact method solves the rest.
"auto" then refines it exactly, and gives it up only for one that a run shows to be cheaper.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from safestock._common import Estimates, Question
from safestock._common.descent import Descent
from safestock._common.method import prepare
from safestock._common.targets import safety_margin
from safestock._engine import COST_RTOL, DEFAULT_RTOL, FloatArray, Options, ProgressReport, warn
from safestock._engine.errors import collecting_warnings
from safestock._engine.progress import part_of_a_larger_call
from safestock.perishable._exact import Exact
from safestock.perishable._optimize.assurance import ROUNDS, assured_supply
from safestock.perishable._optimize.exact_search import cheapest_supply
from safestock.perishable._optimize.goal import Goal, OutOfReachError, binding, out_of_reach
from safestock.perishable._optimize.pooling import starting_plans
from safestock.perishable._optimize.runs import Runs, TooSlowError
from safestock.perishable._problem.measures import share
from safestock.perishable._simulation.lead import seconds_per_event
from safestock.perishable._simulation.method import Simulation
from safestock.perishable._simulation.spare_items import check_gradient

# Rough descents only choose the valley, so they get a quarter of the steps.
_ROUGH_RTOL, _ROUGH_STEPS, _FINE_STEPS = 0.01, 25, 100
# A probe steers only by shortages that it sees, so it is given targets that allow this share of
# all demand. Past them the shortage falls exponentially with supply, which needs no search.
_VISIBLE = 1e-4
# A run that allows this many shortages tells their rate to about a tenth.
_TELLING_SHORTAGES = 1000
# Where the runs that check the targets are long, a plan is raised in fewer and bolder steps.
_FEWEST_ROUNDS = 3


class _Budget(NamedTuple):
    """In seconds, predicted and never measured, so that a seed fixes the answer."""

    rough: float
    fine: float
    target: float
    """For each run that checks the targets."""
    settling: float
    """For each run's warm-up."""

    @classmethod
    def of(cls, options: Options) -> "_Budget":
        """A few seconds in all, or half a minute for one who asks for an accuracy."""
        return cls(4.0, 16.0, 6.0, 4.0) if options.rtol else cls(0.2, 0.8, 0.4, 0.15)


class _Solved(NamedTuple):
    cost: float
    supply: FloatArray


def _visible(goal: Goal) -> Goal:
    least = share(_VISIBLE * goal.network.demand.sum(), goal.network.demand)
    return replace(goal, unfilled=np.maximum(goal.unfilled, np.minimum(least, 0.01)))


def _solved(goal: Goal, supply: FloatArray) -> list[_Solved]:
    """The best plan that stocks no other shelves than these, if the exact method finds one."""
    kept = replace(goal, high=np.where(supply > 0, goal.high, goal.low))
    if goal.network.with_values("supply", kept.high).is_tangled():
        return []
    try:
        best = cheapest_supply(Exact(), kept, COST_RTOL, supply)
    except OutOfReachError:
        return []
    with collecting_warnings():
        run = prepare(Exact(), goal.network.with_values("supply", best), Question(("cost",)))
        return [_Solved(run(Options()).values["cost"].value, best)]


class _Search:
    def __init__(self, method: Simulation, goal: Goal, options: Options) -> None:
        goal = replace(goal, unfilled=binding(goal.network, goal.service, goal.unfilled))
        self.goal, self.budget = goal, _Budget.of(options)
        self.rtol, self.constrained = options.rtol or DEFAULT_RTOL, (goal.unfilled < 1).any()
        self.runs = Runs(method, _visible(goal), options, self.budget.settling)
        self.report, self.steps, self.most_steps = ProgressReport(options.progress), 0, 0
        self.best: Descent | None = None
        self.caution = 0.0

    def _supply(self, x: FloatArray) -> FloatArray:
        return np.clip(x * self.goal.unit, self.goal.low, self.goal.high)

    def _advance(self, descent: Descent, rtol: float, count: int, seconds: float) -> None:
        runs, fixed = self.runs, self.runs.options.n
        deadline, descent.calm = runs.seconds + seconds, 0
        most_effort = 1.0 if fixed else max(seconds / 10 / runs.seconds_at_least, 1.0)
        with suppress(TooSlowError):
            for _ in range(count):
                descent.advance(rtol, most_effort)
                self.steps += 1
                self.report(self.steps, self.most_steps)
                if descent.settled or (runs.seconds > deadline and not fixed):
                    break

    def _merit(self, descent: Descent) -> float:
        values = self.runs.measured(descent.here, self.budget.rough / 10).values
        return float(descent.multipliers @ values + np.maximum(values[1:], 0) @ values[1:])

    def descend(self, starts: list[FloatArray]) -> FloatArray:
        """Where the first start is too slow to probe it stands: the others were dearer."""
        goal, budget, rough = self.goal, self.budget, []
        generator = np.random.default_rng(self.runs.options.seed())
        bounds = goal.low / goal.unit, goal.high / goal.unit
        self.most_steps = len(starts) * _ROUGH_STEPS + _FINE_STEPS + 1
        with suppress(TooSlowError):
            for start in starts:
                rough.append(Descent(self.runs.probe, start / goal.unit, bounds, generator))
                self._advance(rough[-1], max(self.rtol, _ROUGH_RTOL), _ROUGH_STEPS, budget.rough)
        if not rough:
            return starts[0]
        self.best = min(rough, key=self._merit) if rough[1:] else rough[0]
        if self.best.left_to_gain > 2 * self.rtol:
            self.report.expect(budget.fine + budget.target * self.constrained, "this search")
        self._advance(self.best, self.rtol, _FINE_STEPS, budget.fine)
        return self._supply(self.best.here.x)

    def _within_targets(self, descent: Descent) -> tuple[FloatArray, float]:
        """A last step to a safe margin inside each target, and the time of a run that shows it."""
        here, most = descent.here, self.budget.target
        seconds, affordable = most / 50, 0.75 * self.rtol
        while True:
            here = self.runs.measured(here, seconds)
            margins = safety_margin(2 * here.value_errors)
            self.caution = float(descent.multipliers[1:] @ margins[1:])
            if self.caution < affordable or seconds >= most or self.runs.options.n:
                break
            seconds = min(seconds * max(1.2 * (self.caution / affordable) ** 2, 2), most)
        here = here._replace(values=here.values + margins)
        descent.radius = max(descent.radius, 0.1)
        for _ in range(3):  # the multipliers converge, and with them the step meets the targets
            step, descent.multipliers = descent.plan(here)
        return self._supply(here.x + step), seconds

    def assured(self, supply: FloatArray) -> FloatArray:
        if not self.constrained:
            return supply
        supply, seconds = self._within_targets(self.best) if self.best else (supply, 0.0)
        network, unfilled = self.goal.network, self.goal.unfilled
        rarest = (unfilled * network.demand)[unfilled < 1].min() / network.demand.sum()
        telling = _TELLING_SHORTAGES / rarest * seconds_per_event(network)
        most = self.budget.target
        seconds = min(max(telling, 2 * seconds, most / 10), most)
        if telling / 10 < 3 * most:  # worth overrunning for: with fewer, no run could show it
            seconds = max(seconds, telling / 10)
        self.report.expect(2 * seconds, "checking the targets")

        def evaluate(supply: FloatArray) -> Estimates:
            """A clear miss needs no long run."""
            if seconds > most / 2 and not self.runs.options.n:
                found = self.runs.evaluate(supply, seconds / 10, wary=True)
                short = share(found[self.goal.shortage].low, network.demand)
                if (short > 2 * unfilled).any():
                    return found
            return self.runs.evaluate(supply, seconds, wary=True)

        affordable = int(ROUNDS * most / (seconds + 2 * self.budget.settling))
        hurried = not (self.runs.options.n or self.runs.options.rtol)
        rounds = min(max(affordable, _FEWEST_ROUNDS), ROUNDS) if hurried else ROUNDS
        return assured_supply(self.goal, supply, evaluate, rounds)

    def _beats(self, supply: FloatArray, cost: float) -> bool:
        found = self.runs.evaluate(supply, self.budget.rough / 4)["cost"]
        return bool(found.high < cost) and not self.runs.was_cut_short

    def better_of(self, supply: FloatArray, solved: _Solved) -> FloatArray:
        if self.best and self._beats(supply, solved.cost):
            with collecting_warnings() as doubts:
                supply = self.assured(supply)
            if not doubts and (not self.constrained or self._beats(supply, solved.cost)):
                return supply
        self.caution = 0.0
        return solved.supply

    def warn_if_unfinished(self) -> None:
        further = "pass n, the events in each run" + ("" if self.runs.options.rtol else ", or rtol")
        left = max(self.best.left_to_gain, self.caution) if self.best else math.inf
        if not self.best or math.isinf(left):
            warn(
                "near the least cost these shelves forget their stock too slowly for a quick "
                "search by simulation, so only whole shelves were weighed against each other; "
                f"to search for longer {further}"
            )
        elif left > 2 * self.rtol and not (self.runs.options.n and self.best.settled):
            excess = f"about {100 * left:.2g}%" if left < 0.5 else "far"
            warn(
                f"the search stopped after {self.runs.count} runs, and this plan may cost {excess} "
                f"more than the best, above rtol={self.rtol:g}; to search for longer {further}"
            )


def cheapest_by_simulation(
    method: Simulation, goal: Goal, options: Options, *, or_exactly: bool
) -> FloatArray:
    check_gradient(goal.network, "supply")
    search = _Search(method, goal, options)
    with search.report, part_of_a_larger_call():
        if search.constrained:
            out_of_reach(goal, search.runs.evaluate(goal.high, 0.01)[goal.shortage].low)
        starts = starting_plans(_visible(goal))
        solved = _solved(goal, starts[0]) if or_exactly else []
        supply = search.descend(starts)
        if or_exactly and ((supply > 0) != (starts[0] > 0)).any():
            solved += _solved(goal, supply)
        if solved:
            supply = search.better_of(supply, min(solved, key=lambda plan: plan.cost))
        else:
            supply = search.assured(supply)
        search.report(search.most_steps, search.most_steps)
    search.warn_if_unfinished()
    return supply
