"""What every model is built from. See "A call's way" in docs/architecture.md."""

from safestock._common.method import Answer, Estimates, Method, Methods, Question, Run
from safestock._common.model import Model
from safestock._common.objective import Objective, PointFunction
from safestock._common.targets import Target, service_target, sizing_target

__all__ = [
    "Answer",
    "Estimates",
    "Method",
    "Methods",
    "Model",
    "Objective",
    "PointFunction",
    "Question",
    "Run",
    "Target",
    "service_target",
    "sizing_target",
]
