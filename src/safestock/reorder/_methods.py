"""The methods by name, and what "auto" picks."""

from safestock._common import Methods, Question
from safestock.reorder._exact.method import Exact, QuickExact
from safestock.reorder._paper import IPA, SPA, FuHu, Phantom, Regenerative
from safestock.reorder._problem.case import Case
from safestock.reorder._problem.method import ReorderMethod
from safestock.reorder._simulation import Simulation

_QUICK_EXACT, _SIMULATION = QuickExact(), Simulation()


def _auto(case: Case, question: Question) -> list[ReorderMethod]:
    return [_SIMULATION] if case.horizon else [_QUICK_EXACT, _SIMULATION]


METHODS = Methods(
    [
        Exact(),
        _SIMULATION,
        Regenerative(),
        IPA(),
        SPA("left"),
        SPA("right"),
        SPA("two_sided"),
        Phantom(),
        FuHu(),
    ],
    _auto,
)
