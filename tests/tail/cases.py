"""Problems with known answers, shared by the tests and the benchmarks."""

import json
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from safestock import Exponential, Gamma, Normal, Poisson, TailProblem, Uniform

FAMILIES = {
    "normal": Normal,
    "uniform": Uniform,
    "gamma": Gamma,
    "exponential": Exponential,
    "poisson": Poisson,
}


@dataclass(frozen=True)
class Wavy:
    """A simulator with mean offset + slope x + wiggle sin(x / period) and normal noise."""

    offset: float = 0.0
    slope: float = 1.0
    wiggle: float = 0.0
    period: float = 1.0
    noise: float = 0.0

    def mean(self, x):
        return self.offset + self.slope * x + self.wiggle * np.sin(x / self.period)

    def derivative(self, x):
        return self.slope + self.wiggle / self.period * math.cos(x / self.period)

    def __call__(self, x, rng):
        return self.mean(x) + self.noise * rng.standard_normal(x.shape)

    def one(self, x, rng):
        """The same for one number."""
        mean = self.offset + self.slope * x + self.wiggle * math.sin(x / self.period)
        return mean + self.noise * rng.standard_normal()


@dataclass(frozen=True)
class Reference:
    problem: TailProblem
    root: float
    probability: float

    @property
    def scalar(self):
        return self.problem.replace(simulator=self.problem.simulator.one, vectorized=False)

    @property
    def noise_free(self):
        return self.problem.replace(simulator=replace(self.problem.simulator, noise=0.0))

    def root_floor(self, calls):
        """The standard error of the root if every call were spent on it."""
        simulator = self.problem.simulator
        return simulator.noise / (simulator.derivative(self.root) * math.sqrt(calls))


def _reference(case):
    parameters = dict(case["summand"])
    problem = TailProblem(
        FAMILIES[parameters.pop("family")](**parameters),
        terms=case["n"],
        simulator=Wavy(**case["mean_function"], noise=case["noise_sd"]),
        threshold=case["threshold"],
        slope_bounds=case["slope_bounds"],
    )
    return Reference(problem, case["root"], case["probability"])


_FILE = Path(__file__).parents[1] / "reference" / "tail.json"
REFERENCES = {case["name"]: _reference(case) for case in json.loads(_FILE.read_text())["cases"]}


def normal_problem(simulator, threshold=30.0, slope_bounds=(0.5, 4), **options):
    """Fifty standard normal terms."""
    return TailProblem(
        Normal(0, 1),
        terms=50,
        simulator=simulator,
        threshold=threshold,
        slope_bounds=slope_bounds,
        **options,
    )


def normal_tail(level):
    return math.erfc(level / 10) / 2


def covers(estimate, truth):
    return bool(np.all((estimate.low <= truth) & (truth <= estimate.high)))


def agrees(estimate, truth):
    """Within four and a half standard errors, or the numerical error if there is no other."""
    slack = 4.5 * np.asarray(estimate.stderr) + 1e-9 * np.abs(truth)
    return bool(np.all(np.abs(estimate.value - truth) <= slack))
