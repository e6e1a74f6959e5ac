"""A measure as a function of a model's parameters, for users' own optimisers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

from numpy.typing import ArrayLike

from safestock._common.method import Question
from safestock._engine import FloatArray, Options, Workers
from safestock._stored import Stored

PointFunction: TypeAlias = Callable[[ArrayLike], tuple[Any, FloatArray]]


@dataclass(frozen=True)
class Objective(Stored):
    """``f(x) -> (value, gradient)``. A simulation uses the same random numbers at every `x`.

    The model's `_function_of(objective)` turns each `x` into a problem for `_at`.
    """

    system: Any
    measure: str
    wrt: tuple[str, ...]
    method: Any
    n: int
    key: tuple[int, int]
    workers: Workers = 1
    horizon: Any = None
    _options: Options = field(init=False, repr=False, compare=False)
    _function: PointFunction = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        self.system._methods.chosen(self.method)
        vars(self).update(_options=Options(self.n, workers=self.workers, key=self.key))
        vars(self).update(_function=self.system._function_of(self))

    @classmethod
    def _of(
        cls,
        system: object,
        measure: str,
        wrt: tuple[str, ...],
        method: object,
        options: Options,
        horizon: object = None,
    ) -> Self:
        assert options.n is not None
        key = options.draw_key()
        return cls(system, measure, wrt, method, options.n, key, options.workers, horizon)

    def __call__(self, x: ArrayLike) -> tuple[Any, FloatArray]:
        return self._function(x)

    def _at(self, problem: object, wrt: tuple[str, ...] = ()) -> tuple[Any, FloatArray]:
        question = Question((self.measure,), wrt or self.wrt)
        run = self.system._methods.prepare(self.method, problem, question)
        values, gradients = run(self._options)
        return values[self.measure].value, gradients[self.measure].value.copy()
