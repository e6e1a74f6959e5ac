"""The methods by name, and what "auto" picks."""

from safestock._common import Methods, Question
from safestock.lost_sales._exact.method import Exact, QuickExact
from safestock.lost_sales._problem.case import Case
from safestock.lost_sales._problem.method import LostSalesMethod
from safestock.lost_sales._simulation import Simulation

_QUICK_EXACT, _SIMULATION = QuickExact(), Simulation()


def _auto(case: Case, question: Question) -> list[LostSalesMethod]:
    return [_QUICK_EXACT, _SIMULATION]


METHODS = Methods([Exact(), _SIMULATION], _auto)
