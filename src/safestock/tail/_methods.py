"""The methods by name, and what "auto" picks."""

from safestock._common import Methods, Question
from safestock.tail._exact.method import Exact, has_closed_form
from safestock.tail._paper import Mixture, TwoStage
from safestock.tail._problem.method import TailMethod
from safestock.tail._problem.problem import Problem
from safestock.tail._simulation import Simulation

_EXACT, _SIMULATION = Exact(), Simulation()


def _auto(problem: Problem, question: Question) -> list[TailMethod]:
    return [_EXACT if has_closed_form(problem.total) else _SIMULATION]


METHODS = Methods([_EXACT, _SIMULATION, TwoStage(), Mixture()], _auto)
