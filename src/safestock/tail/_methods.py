"""The methods by name, and what "auto" picks."""

from dataclasses import dataclass, replace

from safestock._common import Methods, Question
from safestock._engine import TooMuchWorkError
from safestock.tail._exact.method import Exact, applies
from safestock.tail._paper import Mixture, TwoStage
from safestock.tail._problem.method import TailMethod
from safestock.tail._problem.problem import Problem
from safestock.tail._problem.trial import Finding, Trial
from safestock.tail._simulation import Simulation
from safestock.tail._simulation.method import sample_tails

_EXACT, _SIMULATION = Exact(), Simulation()


@dataclass(frozen=True)
class _ExactIfAffordable(TailMethod):
    """The work depends on the root, and seeking that twice would overrun the user's calls."""

    name = _EXACT.name

    def _find(self, trial: Trial) -> Finding:
        roots = trial.roots()
        try:
            return _EXACT._beyond(trial, roots)
        except TooMuchWorkError:
            return replace(sample_tails(trial, roots, trial.options), method=_SIMULATION.name)


def _auto(problem: Problem, question: Question) -> list[TailMethod]:
    return [_ExactIfAffordable() if applies(problem.total) else _SIMULATION]


METHODS = Methods([_EXACT, _SIMULATION, TwoStage(), Mixture()], _auto)
