"""Prepared functions of the levels, for users' own optimisers."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from safestock._engine import FloatArray, Options, Seed, checks
from safestock._kernels import LANES
from safestock._kernels import serial as kernels
from safestock.serial._gradient import SIMULATED_STEP, check_gradient_method, gradient
from safestock.serial._network import Network
from safestock.serial._paper import Tilted
from safestock.serial._request import SERVICE, Method, measure_request
from safestock.serial._single import single_question

DEFAULT_PATHS = 20_000
MAX_TILTED_PERIODS = 1e12


def _checked_levels(levels: ArrayLike, stages: int) -> FloatArray:
    if (  # the usual case, at a fraction of the cost
        isinstance(levels, np.ndarray)
        and (levels.dtype, levels.shape) == (float, (stages,))
        and math.isfinite(sum(levels.tolist()))
    ):
        return levels
    given = checks.vector("levels", levels)
    if len(given) != stages:
        raise ValueError(f"levels must have {stages} entries, one for each stage, got {len(given)}")
    return given


@dataclass(frozen=True)
class Objective:
    """``value, gradient = objective(levels)``."""

    network: Network
    measure: str
    method: Method
    options: Options

    def __call__(self, levels: ArrayLike) -> tuple[float, FloatArray]:
        order = list(self.network.order)
        nominal = np.empty(len(order))
        nominal[order] = _checked_levels(levels, len(order))
        # Below level 0 the measure goes on in a straight line, which leads an optimiser back.
        deficit = min(float(nominal.min()), 0.0)
        network = self.network.with_levels(nominal - deficit)
        found = gradient(
            network, self.measure, "base_stock", self.method, self.options, with_value=True
        )
        value, slopes = float(found.value[0]), np.array(found.value[1:])
        return value + deficit * float(slopes.sum()), slopes


@dataclass(frozen=True)
class TiltedObjective:
    """The paper's stockout estimator and its differences, in one call of a kernel."""

    law: FloatArray
    tilt: float
    capacity: float
    lines: FloatArray
    steps: tuple[float, float]
    slack: float
    highest: float
    seed: Seed
    n: int

    def __call__(self, levels: ArrayLike) -> tuple[float, FloatArray]:
        given = np.ascontiguousarray(_checked_levels(levels, len(self.lines)))
        listed = given.tolist()
        if min(listed) < 0 or max(listed) > self.highest:
            raise ValueError(
                f"method 'tilted' takes levels from 0 to {self.highest:.3g} here, got {listed}; "
                "give the optimiser bounds, or use method='exact'"
            )
        sums = np.zeros(len(listed) + 1)
        kernels.passage.differences(
            self.law, self.seed, self.n, self.tilt, self.capacity, self.lines, given, *self.steps,
            self.slack, np.empty((2 * len(listed) + 1, LANES)), sums,
        )  # fmt: skip
        return float(sums[0]) / self.n, sums[1:] / (self.n * sum(self.steps))


def objective(
    network: Network, measure: str, method: Method, options: Options
) -> Objective | TiltedObjective:
    request = measure_request(network, checks.choice("measure", measure, (*SERVICE, "cost")))
    if options.rtol is None:
        options = replace(options, n=options.n or DEFAULT_PATHS)
    if not isinstance(method, Tilted):
        check_gradient_method(method)
        return Objective(network, measure, method, options.pinned())
    question = single_question(request, "tilted", ("stockout",))
    order, n = list(network.order), options.n or DEFAULT_PATHS
    lines = np.column_stack([*network.reach, network.slopes(network.capacities)])[order]
    step = SIMULATED_STEP * min(1 / question.constants.tilt, 4 * network.spread)
    steps = (network.step, 0.0) if network.step else (step, step)
    highest = MAX_TILTED_PERIODS / n * (question.tilted.mean - question.constants.capacity)
    return TiltedObjective(
        *question.walk(), lines, steps, network.slack, highest, options.seed(), n
    )
