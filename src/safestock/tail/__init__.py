"""Tail probabilities of a sum, also where it is seen only through a noisy simulator."""

from safestock.tail._exact import Exact
from safestock.tail._mixture import Mixture
from safestock.tail._model import TailProblem
from safestock.tail._plain import tail_probability
from safestock.tail._recommend import recommend_method
from safestock.tail._results import Performance, Recommendation
from safestock.tail._simulation import Simulation
from safestock.tail._simulator import SimulatorError
from safestock.tail._two_stage import TwoStage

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
