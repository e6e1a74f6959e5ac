"""The base of the frozen models: copies, and the way from a verb to a method."""

import dataclasses
from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike

from safestock._common.method import Answer, Methods, Question, Run
from safestock._engine import Estimate, FloatArray, Options, cached_property, checks
from safestock._stored import Stored

# Enough for every measure by two methods. A run holds its tables, so they cannot pile up.
_MAX_KEPT_RUNS = 32
# More than a plot can show. At a pass of some milliseconds for each, it is about a minute.
_MAX_CURVE_LEVELS = 10_000


class Model(Stored):
    """A subclass is a frozen dataclass that checks its input once, and keeps it as a problem:
    the plain numbers that are all its methods know of it."""

    _methods: ClassVar[Methods[Any, Any]]

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some arguments changed."""
        return dataclasses.replace(self, **changes)  # type: ignore[type-var]

    def _copy(self, **attributes: Any) -> Self:
        """`replace` without its checks."""
        copy = object.__new__(type(self))
        vars(copy).update(vars(self), **attributes, _runs={})
        return copy

    @cached_property
    def _runs(self) -> dict[object, Run]:
        """Repeated small calls would otherwise spend most of their time setting up."""
        return {}

    def _answer(
        self, problem: object, question: Question, method: object, options: Options
    ) -> Answer:
        key = problem, question, method
        try:
            run = self._runs[key]
        except (KeyError, TypeError):  # what cannot be hashed is no method, as `prepare` will say
            run = self._methods.prepare(method, problem, question)
            if len(self._runs) >= _MAX_KEPT_RUNS:
                self._runs.clear()
            self._runs[key] = run
        return run(options)

    def _estimate(
        self, problem: object, measure: str, method: object, options: Options
    ) -> Estimate[Any]:
        return self._answer(problem, Question((measure,)), method, options).values[measure]

    def _gradient(
        self, problem: object, measure: str, wrt: tuple[str, ...], method: object, options: Options
    ) -> Estimate[FloatArray]:
        question = Question((measure,), wrt, with_values=False)
        return self._answer(problem, question, method, options).gradients[measure]

    def _curve(
        self, problem: object, measure: str, levels: ArrayLike, method: object, options: Options
    ) -> Estimate[FloatArray]:
        points = checks.vector("levels", levels)
        checks.whole("the number of levels", len(points), high=_MAX_CURVE_LEVELS)
        question = Question((measure,), levels=tuple(points.tolist()))
        return self._methods.prepare(method, problem, question)(options).values[measure]
