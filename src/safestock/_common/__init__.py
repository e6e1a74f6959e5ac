"""What every model is built from. See "A call's way" in docs/architecture.md."""

from safestock._common.method import Answer, Estimates, Method, Methods, Question, Run
from safestock._common.model import Model
from safestock._common.objective import Evaluator, Objective
from safestock._common.targets import Target, service_target, sizing_target

__all__ = [
    "Answer",
    "Estimates",
    "Evaluator",
    "Method",
    "Methods",
    "Model",
    "Objective",
    "Question",
    "Run",
    "Target",
    "service_target",
    "sizing_target",
]
