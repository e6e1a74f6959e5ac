"""A trust-region descent on simulated gradients.

Simulated costs of nearby plans differ mostly by noise, which defeats line searches. Simulated
gradients are far more precise, so the gain of a step is judged by the trapezoid rule on
them. Targets enter through an augmented Lagrangian, and runs grow as the gains near the noise.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from safestock._engine import FloatArray

# Missing a target by 10% then weighs like 15% of the cost. Stiffer would magnify the noise.
_PENALTY = 30.0
# Next to none, so that the trust region sets the steps until a curvature has been learnt.
_FIRST_CURVATURE = 1e-4
# Rounding can leave a curvature of 0, or below; this share of the largest stands in for it.
_FLATTEST = 1e-12
# Callers scale x so that 1 is a change that matters; the radius doubles or halves from here.
_FIRST_RADIUS = 0.5
# One calm step may be luck; each further one costs a probe.
_CALM_STEPS = 3


class Probe(NamedTuple):
    """At x: the cost, as a logarithm or near 1, then the constraints, each met at or below 0."""

    x: FloatArray
    values: FloatArray
    value_errors: FloatArray
    slopes: FloatArray
    slope_errors: FloatArray


class Plan(NamedTuple):
    step: FloatArray
    multipliers: FloatArray
    """1 for the cost, then one for each constraint."""


class Descent:
    """`probe(x, effort)` simulates at x, for a time in proportion to `effort`."""

    def __init__(
        self,
        probe: Callable[[FloatArray, float], Probe],
        start: FloatArray,
        bounds: tuple[FloatArray, FloatArray],
        generator: np.random.Generator,
        curvature: float = _FIRST_CURVATURE,
    ) -> None:
        self.probe, self.bounds, self.generator = probe, bounds, generator
        self.effort, self.calm, self.left_to_gain = 1.0, 0, np.inf
        self.here = probe(np.clip(start, *bounds), self.effort)
        self.radius, self.curvature = _FIRST_RADIUS, curvature * np.eye(len(start))
        self.multipliers = np.eye(len(self.here.values))[0]

    @property
    def settled(self) -> bool:
        return self.calm >= _CALM_STEPS

    def plan(self, here: Probe) -> Plan:
        """Minimise the quadratic model within the trust region.

        With a slack for each constraint that is a bounded least-squares problem, which an active
        set solves in a few steps however stiff the penalty.
        """
        room = np.clip(np.array(self.bounds) - here.x, -self.radius, self.radius)
        step, free = room[0].copy(), room[0] < room[1]
        pressures, slacks = (self.multipliers + _PENALTY * here.values)[1:], len(here.values) - 1
        sizes, axes = np.linalg.eigh(self.curvature)
        roots = np.sqrt(np.maximum(sizes, _FLATTEST * sizes.max()))
        rows = np.vstack([roots[:, None] * axes.T, _PENALTY**0.5 * here.slopes[1:]])
        wanted = -np.append(axes.T @ here.slopes[0] / roots, pressures / _PENALTY**0.5)
        if free.any():
            step[free] = scipy.optimize.lsq_linear(
                np.hstack([rows[:, free], np.eye(len(rows), slacks, -len(step))]),
                wanted - rows[:, ~free] @ step[~free],
                np.hstack([room[:, free], np.tile([[0], [np.inf]], slacks)]),
                method="bvls",
                tol=1e-14,
            ).x[: free.sum()]
        pressures += _PENALTY * here.slopes[1:] @ step
        return Plan(step, np.append(1.0, np.maximum(pressures, 0)))

    def _noise_loss(self, plan: Plan) -> float:
        """What the errors of the gradients are likely to cost, as a share of the optimum."""
        here, losses = self.here, []
        # Only its size matters, and each draw costs a minimisation.
        for _ in range(3):
            noise = here.slope_errors * self.generator.standard_normal(here.slopes.shape)
            shift = self.plan(here._replace(slopes=here.slopes + noise)).step - plan.step
            losses.append(abs(plan.multipliers @ noise @ shift) / 2)
        return float(np.mean(losses))

    def _learn(self, step: FloatArray, change: FloatArray, doubt: float) -> None:
        """A damped BFGS update that takes from the data only what is not noise."""
        bent = self.curvature @ step
        expected, seen = float(step @ bent), float(step @ change)
        if abs(seen - expected) > doubt and expected > 0:
            # Powell's damping, with his 0.2, keeps the curvature positive.
            believed = max(seen + np.copysign(doubt, expected - seen), 0.2 * expected)
            change = bent + (change - bent) * (believed - expected) / (seen - expected)
            self.curvature += np.outer(change, change) / believed - np.outer(bent, bent) / expected

    def _try(self, plan: Plan) -> bool:
        here, (step, weights) = self.here, plan
        there = self.probe(np.clip(here.x + step, *self.bounds), self.effort)
        errors = np.hypot(here.slope_errors, there.slope_errors)
        doubt = float(np.linalg.norm(weights[:, None] * errors * step))
        before, after = weights @ here.slopes, weights @ there.slopes
        self._learn(step, after - before, doubt)

        def penalty(values: FloatArray) -> float:
            pressure = np.maximum(self.multipliers + _PENALTY * values, 0)[1:]
            return float(pressure @ pressure / (2 * _PENALTY))

        changes = (here.slopes + there.slopes) @ step / 2
        # Along a long step the trapezoid rule can miss; the values then show it.
        spread = 3 * np.hypot(here.value_errors, there.value_errors)
        seen = there.values - here.values
        changes = np.clip(changes, seen - spread, seen + spread)
        rise = changes[0] + penalty(here.values + changes) - penalty(here.values)
        length = float(abs(step).max())
        if rise > doubt:
            self.radius = max(length / 2, 1e-3)
            return False
        if length > 0.9 * self.radius and rise < -doubt and after @ step < doubt:
            self.radius *= 2
        self.here, self.multipliers = there, weights
        return True

    def advance(self, rtol: float, most_effort: float) -> None:
        """Take one step. It is calm if there is under `rtol` to gain, or no way to see more."""
        here, plan = self.here, self.plan(self.here)
        noise, length = self._noise_loss(plan), abs(plan.step).max()
        gain = abs(plan.multipliers @ here.slopes @ plan.step)
        if length > 0.9 * self.radius:  # a step cut short understates what is left
            gain *= max(_FIRST_RADIUS / self.radius, 1)
        # A constraint with a multiplier should be at 0, and any other below it.
        misses = np.where(plan.multipliers > 0, abs(here.values), here.values)
        beyond_noise = np.maximum(misses - 3 * here.value_errors, 0)
        gain += np.maximum(plan.multipliers, 1)[1:] @ beyond_noise[1:]
        # Near its noise a gain cannot be trusted, and a longer run is worth more than a step.
        self.left_to_gain, noisy = float(gain + noise), gain < 4 * noise + rtol / 2
        calm = self.left_to_gain < rtol or (noisy and self.effort >= most_effort)
        self.calm = self.calm + 1 if calm else 0
        if noisy and not calm:
            self.effort = min(2 * self.effort, most_effort)
        if not self._try(plan) and noisy:
            self.here = self.probe(here.x, self.effort)
