"""From a question to the policies that a method of this model must follow."""

from abc import abstractmethod

from safestock._common import Estimates, Method, Question, Run, Target
from safestock._common.method import EVERYTHING, curve_run
from safestock._engine import Options
from safestock.lost_sales._problem.case import Case
from safestock.lost_sales._problem.differences import Differences, differences


class LostSalesMethod(Method[Case]):
    """An answer holds the value of every measure, and the gradient of the first one asked for."""

    _gives = EVERYTHING
    _optimizes = True

    def _prepare(self, case: Case, question: Question) -> Run:
        measure = question.measures[0]
        if question.levels:
            cases = [case.need_levels("a curve").at(level).checked() for level in question.levels]
            return curve_run([self._run(each, (measure,)) for each in cases], measure)
        if not question.wrt:
            return self._run(case, question.measures)
        nearby = differences(case.need_levels("a gradient"), measure, question.wrt)
        for row in nearby.rows():
            try:
                case.under(row).checked()
            except ValueError as error:
                raise ValueError(f"there is no gradient, since one step away {error}") from None
        return self._run(case, question.measures, nearby)

    @abstractmethod
    def _run(self, case: Case, measures: tuple[str, ...], nearby: Differences | None = None) -> Run:
        """`measures` are those whose accuracy matters."""

    def _beside(self, case: Case, target: Target, options: Options) -> Estimates:
        """Every measure, well enough to tell whether the target is met."""
        return self._run(case, (target.measure,))(options).values
