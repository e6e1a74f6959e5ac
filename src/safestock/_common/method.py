"""The protocol between a model and its methods, and the choice among them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Generic, Literal, NamedTuple, TypeAlias, TypeVar

from safestock._engine import (
    Estimate,
    Options,
    ProgressReport,
    TooMuchWorkError,
    checks,
    stack_estimates,
    warn,
)
from safestock._engine.errors import collecting_warnings
from safestock._stored import Stored

Problem = TypeVar("Problem")
Chosen = TypeVar("Chosen", bound="Method[Any]")
Outcome = TypeVar("Outcome")

Estimates: TypeAlias = dict[str, Estimate[Any]]
Kind: TypeAlias = Literal["values", "gradients", "values with gradients", "curves"]

EVERYTHING: tuple[Kind, ...] = ("values", "gradients", "values with gradients", "curves")
_WAY_OUT = 'use "exact" or "simulation"; to have one chosen for you, use method="auto"'


class Question(NamedTuple):
    """What a verb wants to know."""

    measures: tuple[str, ...]
    wrt: tuple[str, ...] = ()  # the parameters in which derivatives are wanted
    with_values: bool = True  # whether the values are wanted beside the derivatives
    levels: tuple[float, ...] = ()  # those of a curve

    @property
    def kind(self) -> Kind:
        if self.wrt:
            return "values with gradients" if self.with_values else "gradients"
        return "curves" if self.levels else "values"


class Answer(NamedTuple):
    """Estimates by measure. It may hold more than was asked."""

    values: Estimates
    gradients: Estimates


Run: TypeAlias = Callable[[Options], Answer]


class Method(Stored, ABC, Generic[Problem]):
    """A way to answer questions about one kind of problem. Its fields are its own options."""

    name: ClassVar[str]
    _gives: ClassVar[tuple[Kind, ...]] = ("values",)
    _optimizes: ClassVar[bool] = False

    @abstractmethod
    def _prepare(self, problem: Problem, question: Question) -> Run:
        """Do all that does not depend on the options, or say why the method does not apply and
        name one that does. The run may be kept, and called from several threads."""


def prepare(method: Method[Problem], problem: Problem, question: Question) -> Run:
    """The method's run, which repeats the warnings of its preparation at each call."""
    if question.kind not in method._gives:
        raise ValueError(
            f"method {method.name!r} gives {' and '.join(method._gives)} only; "
            f"for {question.kind} {_WAY_OUT}"
        )
    with collecting_warnings() as remarks:
        run = method._prepare(problem, question)

    def warn_and_run(options: Options) -> Answer:
        for remark in remarks:
            warn(*remark)
        return run(options)

    return warn_and_run if remarks else run


def curve_run(runs: Sequence[Run], measure: str) -> Run:
    """One vector of a measure from a run for each level, all on the same random numbers."""

    def run(options: Options) -> Answer:
        each, points = replace(options.pinned(), progress=False, runs=len(runs)), []
        with ProgressReport(options.progress) as report:
            for level in runs:
                points.append(level(each).values[measure])
                report(len(points), len(runs))
        return Answer({measure: stack_estimates(points)}, {})

    return run


def first_affordable(candidates: Sequence[Chosen], use: Callable[[Chosen], Outcome]) -> Outcome:
    """`use` of the first method for which that is not too much work."""
    for candidate in candidates[:-1]:
        try:
            return use(candidate)
        except TooMuchWorkError:
            pass
    return use(candidates[-1])


class Methods(Generic[Problem, Chosen]):
    """One model's methods by name. `auto` lists, in order, those to try for a question."""

    def __init__(
        self, named: Iterable[Chosen], auto: Callable[[Problem, Question], Sequence[Chosen]]
    ) -> None:
        self._named, self._auto = {method.name: method for method in named}, auto
        self._classes = tuple({type(method) for method in self._named.values()})

    def chosen(self, method: object) -> Chosen | None:
        """The method of that name, `method` itself if it is one, or None for "auto"."""
        if not isinstance(method, str) and isinstance(method, self._classes):
            return method
        if isinstance(method, Method):
            raise TypeError(
                f"method {method!r} is that of another model; take it from this model's package, "
                "or give its name"
            )
        return self._named.get(checks.choice("method", method, ("auto", *self._named)))

    def candidates(self, method: object, problem: Problem, question: Question) -> Sequence[Chosen]:
        chosen = self.chosen(method)
        return self._auto(problem, question) if chosen is None else [chosen]

    def optimizers(self, method: object, problem: Problem, question: Question) -> Sequence[Chosen]:
        candidates = self.candidates(method, problem, question)
        if method != "auto" and not candidates[0]._optimizes:
            raise ValueError(f"method {candidates[0].name!r} cannot optimise or size; {_WAY_OUT}")
        return candidates

    def prepare(self, method: object, problem: Problem, question: Question) -> Run:
        candidates = self.candidates(method, problem, question)
        if len(candidates) == 1:
            return prepare(candidates[0], problem, question)
        runs: dict[Chosen, Run] = {}

        def attempt(candidate: Chosen, options: Options) -> Answer:
            if candidate not in runs:
                runs[candidate] = prepare(candidate, problem, question)
            return runs[candidate](options)

        return lambda options: first_affordable(candidates, lambda each: attempt(each, options))
