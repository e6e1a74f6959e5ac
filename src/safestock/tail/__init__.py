"""Tail probabilities of a sum, also where it is seen only through a noisy simulator."""

from safestock.tail._exact import Exact
from safestock.tail._model import TailProblem
from safestock.tail._model.recommend_method import recommend_method
from safestock.tail._model.tail_probability import tail_probability
from safestock.tail._paper import Mixture, TwoStage
from safestock.tail._problem.simulator import SimulatorError
from safestock.tail._results import Performance, Recommendation
from safestock.tail._simulation import Simulation

__all__ = [
    "Exact",
    "Mixture",
    "Performance",
    "Recommendation",
    "Simulation",
    "SimulatorError",
    "TailProblem",
    "TwoStage",
    "recommend_method",
    "tail_probability",
]
