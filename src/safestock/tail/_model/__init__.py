"""The frozen model, and the two functions that take or make one."""

from safestock.tail._model.tail_problem import TailProblem

__all__ = ["TailProblem"]
