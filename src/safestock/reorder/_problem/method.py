"""From a question to the values or the derivatives that a method of this model works out."""

from dataclasses import replace

import numpy as np

from safestock._common import Answer, Method, Question, Run
from safestock._engine import FloatArray, Options, ProgressReport, stack_estimates
from safestock.reorder._problem.case import Case

# How a rise of one parameter, or of both at once, moves (s, S).
DIRECTIONS = {"reorder_point": (1.0, 0.0), "order_up_to": (0.0, 1.0), "shift": (1.0, 1.0)}


class ReorderMethod(Method[Case]):
    """A subclass fills in what `_gives` promises. `directions` has a row (ds, dS) a derivative."""

    def _prepare(self, case: Case, question: Question) -> Run:
        if question.levels:
            return self._curve([case.at(level) for level in question.levels], question.measures[0])
        if not question.wrt:
            return self._values(case, question.measures)
        directions = np.array([DIRECTIONS[name] for name in question.wrt])
        if case.setting.lattice:
            return self._differences(case, question.measures, directions)
        case.check_differentiable()
        return self._derivatives(case, question.measures, directions)

    def _values(self, case: Case, measures: tuple[str, ...]) -> Run:
        raise NotImplementedError

    def _derivatives(self, case: Case, measures: tuple[str, ...], directions: FloatArray) -> Run:
        raise NotImplementedError

    def _differences(self, case: Case, measures: tuple[str, ...], directions: FloatArray) -> Run:
        """The changes, per unit, for one step of demand's lattice."""
        case.check_differentiable()
        raise NotImplementedError

    def _curve(self, cases: list[Case], measure: str) -> Run:
        """A run for each level, all on the same random numbers."""
        for case in cases:
            case.check()

        def run(options: Options) -> Answer:
            each, points = replace(options.pinned(), progress=False, runs=len(cases)), []
            with ProgressReport(options.progress) as report:
                for case in cases:
                    points.append(self._values(case, (measure,))(each).values[measure])
                    report(len(points), len(cases))
            return Answer({measure: stack_estimates(points)}, {})

        return run

    def _require_long_run(self, case: Case) -> None:
        if case.horizon:
            raise ValueError(
                f'method "{self.name}" gives long-run averages; with horizon= use "simulation"'
            )
