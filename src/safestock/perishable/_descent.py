"""The cheapest supply rates by simulation: a trust-region method that believes only gradients.

Simulated costs of nearby plans differ mostly by noise, which defeats line searches. The gradients
from spare items are far more precise, so the gain of a step is judged by the trapezoid rule on
them. Targets enter through an augmented Lagrangian, and runs grow as the gains near the noise.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from safestock._engine import FloatArray, Options, ProgressReport, simulate, warn
from safestock._kernels import LANES
from safestock.perishable._exact import Exact
from safestock.perishable._goal import Goal, out_of_reach
from safestock.perishable._gradient import spare_job
from safestock.perishable._intervals import summarise
from safestock.perishable._measures import BASIC
from safestock.perishable._optimize import cheapest_supply, without_substitution
from safestock.perishable._simulation import Simulation, pilot_for
from safestock.perishable._spares import SpareSums

_PRICE_FLOOR = 1e-5
_SLACK = 0.05
_PENALTY = 30.0
_FLATTEST = 1e-4
_MOST_STEPS = 150
_MOST_SECONDS = 30.0
_LEAST_EVENTS = 200_000


class _Probe(NamedTuple):
    """The values of `Point` and their gradients, at supply x in units of `Goal.unit`."""

    x: FloatArray
    values: FloatArray
    value_errors: FloatArray
    slopes: FloatArray
    slope_errors: FloatArray


class _Plan(NamedTuple):
    step: FloatArray
    multipliers: FloatArray
    """1 for the cost, then one for each target."""


class _Descent:
    def __init__(self, method: Simulation, goal: Goal, options: Options) -> None:
        self.method, self.goal, self.options = method, goal, options.pinned()
        self.weights, self.unit = goal.weights(), goal.unit
        self.low, self.high = goal.low / self.unit, goal.high / self.unit
        self.n, self.runs, self.seconds, self.seconds_each = options.n or _LEAST_EVENTS, 0, 0.0, 0.0
        self.radius, self.curvature = 0.5, _FLATTEST * np.eye(len(self.unit))
        self.multipliers = np.eye(len(self.weights))[0]

    def probe(self, x: FloatArray) -> _Probe:
        goal, supply = self.goal, x * self.unit
        job = spare_job(
            self.method, goal.network.with_values("supply", supply), "supply", self.weights
        )
        overhead = LANES * (job.job.warm_up + job.tail)
        count = self.options.n or max(self.n, pilot_for(job.job), overhead)
        self.runs, self.seconds_each = self.runs + 1, job.seconds_each
        self.seconds += (count + overhead) * job.seconds_each

        def finish(sums: SpareSums, n: int) -> _Probe:
            performance = summarise(job.job, sums.totals, n)
            measures = [getattr(performance, name) for name in BASIC]
            rows = self.weights @ np.ravel([measure.value for measure in measures])
            errors = np.sqrt(self.weights**2 @ np.ravel([m.stderr for m in measures]) ** 2)
            values, scales = goal.point(rows, supply, _PRICE_FLOOR, _SLACK)
            slopes, slope_errors = sums.slopes()
            slopes[0] += goal.supply_prices(_PRICE_FLOOR)
            factor = scales[:, None] * self.unit
            return _Probe(x, values, errors * scales, slopes * factor, slope_errors * factor)

        run = replace(self.options.branch(self.runs), n=count, rtol=None, progress=False)
        return simulate(job, finish, run)

    def plan(self, here: _Probe, slopes: FloatArray) -> _Plan:
        """Minimise the quadratic model within the trust region."""
        excess = here.values[1:] + 2 * here.value_errors[1:]

        def multipliers(step: FloatArray) -> FloatArray:
            pressure = self.multipliers[1:] + _PENALTY * (excess + slopes[1:] @ step)
            return np.append(1.0, np.maximum(pressure, 0))

        def model(step: FloatArray) -> tuple[float, FloatArray]:
            weights, bent = multipliers(step), self.curvature @ step
            penalty = weights[1:] @ weights[1:] / (2 * _PENALTY)
            return (slopes[0] + bent / 2) @ step + penalty, weights @ slopes + bent

        room = (
            np.maximum(self.low - here.x, -self.radius),
            np.minimum(self.high - here.x, self.radius),
        )
        step = scipy.optimize.minimize(
            model,
            np.zeros(len(here.x)),
            jac=True,
            method="L-BFGS-B",
            bounds=scipy.optimize.Bounds(*room),
            options={"ftol": 1e-13, "gtol": 1e-8},
        ).x
        return _Plan(step, multipliers(step))

    def noise_loss(self, here: _Probe, plan: _Plan, generator: np.random.Generator) -> float:
        """What the errors of this probe are likely to cost, as a share of the optimum."""
        losses = []
        for _ in range(3):
            noise = here.slope_errors * generator.standard_normal(here.slopes.shape)
            shift = self.plan(here, here.slopes + noise).step - plan.step
            losses.append(abs(plan.multipliers @ noise @ shift) / 2)
        return float(np.mean(losses) + 2 * plan.multipliers[1:] @ here.value_errors[1:])

    def learn(self, step: FloatArray, change: FloatArray, doubt: float) -> None:
        """A damped BFGS update that takes from the data only what is not noise."""
        bent = self.curvature @ step
        expected, seen = float(step @ bent), float(step @ change)
        if abs(seen - expected) > doubt and expected > 0:
            believed = max(seen + np.copysign(doubt, expected - seen), 0.2 * expected)
            change = bent + (change - bent) * (believed - expected) / (seen - expected)
            self.curvature += np.outer(change, change) / believed - np.outer(bent, bent) / expected

    def advance(self, here: _Probe, plan: _Plan) -> _Probe:
        step, weights = plan
        there = self.probe(np.clip(here.x + step, self.low, self.high))
        errors = np.hypot(here.slope_errors, there.slope_errors)
        doubt = float(np.linalg.norm(weights[:, None] * errors * step))
        before, after = weights @ here.slopes, weights @ there.slopes
        self.learn(step, after - before, doubt)

        def merit(probe: _Probe, allowance: FloatArray) -> float:
            pressure = weights[1:] + _PENALTY * (probe.values[1:] + allowance)
            return float((np.maximum(pressure, 0) ** 2).sum() / (2 * _PENALTY))

        allowance = 2 * np.hypot(here.value_errors, there.value_errors)[1:]
        rise = (here.slopes[0] + there.slopes[0]) @ step / 2
        rise += merit(there, 2 * there.value_errors[1:] - allowance)
        rise -= merit(here, 2 * here.value_errors[1:])
        length = float(abs(step).max())
        if rise > doubt:
            self.radius = max(length / 2, 1e-3)
            return here
        if length > 0.9 * self.radius and rise < -doubt and after @ step < doubt:
            self.radius *= 2
        self.multipliers = weights
        return there


def cheapest_by_simulation(
    method: Simulation, goal: Goal, options: Options, rtol: float
) -> FloatArray:
    descent = _Descent(method, goal, options)
    if (goal.unfilled < 1).any():
        most = goal.network.with_values("supply", goal.high)
        check = replace(descent.options, n=10 * _LEAST_EVENTS, rtol=None, progress=False)
        out_of_reach(goal, method._evaluate(most, check, None).lost_rate.low)
    alone = cheapest_supply(Exact(), without_substitution(goal), 0.1)
    here = descent.probe(np.clip(alone / goal.unit, descent.low, descent.high))
    generator, settled = np.random.default_rng(descent.options.seed()), 0
    with ProgressReport(options.progress) as report:
        for number in range(_MOST_STEPS):
            plan = descent.plan(here, here.slopes)
            gain = abs(plan.multipliers @ here.slopes @ plan.step) + abs(
                plan.multipliers[1:] @ here.slopes[1:] @ plan.step
            )
            noise = descent.noise_loss(here, plan, generator)
            # A step cut short by the trust region understates what is left to gain.
            gain *= (
                max(0.5 / descent.radius, 1) if abs(plan.step).max() > 0.9 * descent.radius else 1
            )
            quiet = gain < 4 * noise + rtol / 2
            settled = settled + 1 if quiet and (options.n or noise + gain < rtol) else 0
            spent = not options.n and descent.seconds > _MOST_SECONDS
            if settled >= 3 or spent:
                break
            if quiet and not settled:
                affordable = _MOST_SECONDS / 6 / descent.seconds_each
                descent.n = int(min(2 * descent.n, affordable))
            moved = descent.advance(here, plan)
            here = descent.probe(here.x) if moved is here and quiet else moved
            report(number + 1, _MOST_STEPS)
        report(_MOST_STEPS, _MOST_STEPS)
    if settled < 3 and noise + gain > rtol:
        warn(
            f"the search stopped after {descent.runs} runs with about {noise + gain:.1g} of the "
            f"cost left to gain, above rtol={rtol:g}; pass a larger n, the events in each run"
        )
    return np.clip((here.x + plan.step * (settled > 0)) * goal.unit, goal.low, goal.high)
