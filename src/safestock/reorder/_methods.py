"""The methods by name, and what "auto" picks."""

from safestock._common import Methods, Question
from safestock.reorder._exact.method import Exact, LastExact, QuickExact
from safestock.reorder._paper import IPA, SPA, FuHu, Phantom, Regenerative
from safestock.reorder._problem.case import Case
from safestock.reorder._problem.method import ReorderMethod
from safestock.reorder._simulation import Simulation

_QUICK_EXACT, _LAST_EXACT, _SIMULATION = QuickExact(), LastExact(), Simulation()


def _auto(case: Case, question: Question) -> list[ReorderMethod]:
    if case.horizon:
        return [_SIMULATION]
    if "cost" in question.measures and case.setting.cost_is_unseen:
        return [_QUICK_EXACT, _LAST_EXACT] + [_SIMULATION] * case.setting.supply.needs_chain
    return [_QUICK_EXACT, _SIMULATION]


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
