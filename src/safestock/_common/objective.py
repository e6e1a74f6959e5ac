"""A measure as a function of a model's parameters, for users' own optimisers."""

import math
import reprlib
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from safestock._common.method import Question
from safestock._engine import (
    FloatArray,
    Options,
    UnstableSystemError,
    Workers,
    check_interrupt,
    ordered_map,
    warn,
)
from safestock._engine.errors import Remark, collecting_warnings
from safestock._engine.workers import check_workers, parallelism
from safestock._kernels import entries
from safestock._stored import Stored

PointFunction: TypeAlias = Callable[[ArrayLike], tuple[Any, FloatArray]]

# Candidates differ in cost, so each worker gets this many tasks and none is left long on its own.
_TASKS_PER_WORKER = 8


class Native(Protocol):
    """A kernel's object that holds a function as in _kernels/entries.pxd, and its data."""

    @property
    def address(self) -> int: ...
    @property
    def data(self) -> int: ...


class Evaluator(NamedTuple):
    """How one model evaluates an objective."""

    size: int  # of x
    function: PointFunction  # takes any x, and says what is wrong with it
    quick: Native | None = None  # gives the same answer without Python, or leaves it to `function`
    for_box: Callable[[FloatArray], Native] | None = None  # free of the GIL within these bounds


@dataclass(frozen=True)
class CompiledObjective:
    """The pointers that an objective's `compiled` returns. Keep this while they are in use."""

    address: int
    data: int
    _box: object = field(repr=False)

    def __reduce__(self) -> Any:
        raise TypeError("a compiled objective holds addresses; pickle the objective it came from")


@dataclass(frozen=True)
class Objective(Stored):
    """``f(x) -> (value, gradient)``. A simulation uses the same random numbers at every `x`."""

    system: Any
    measure: str
    wrt: tuple[str, ...]
    method: Any
    n: int
    key: tuple[int, int]
    workers: Workers = 1
    horizon: Any = None
    _options: Options = field(init=False, repr=False, compare=False)
    _evaluator: Evaluator = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        self.system._methods.chosen(self.method)
        vars(self).update(_options=Options(self.n, workers=self.workers, key=self.key))
        vars(self).update(_evaluator=self.system._evaluator_of(self))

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
        """Return the value at `x` and its gradient. The model's `objective` says what `x` holds."""
        size, function, quick, _ = self._evaluator
        return (quick and entries.call(quick.address, quick.data, x, size)) or function(x)

    def values(self, X: ArrayLike, *, workers: Workers = 1) -> FloatArray:
        """Return the value at each row of `X`, without gradients.

        A point that overloads a stage or a supplier has an infinite value. One that the model
        does not take at all, such as a negative supply, is an error.

        Parameters
        ----------
        X : array_like
            A row for each candidate.
        workers : int or concurrent.futures.Executor
            The rows are shared among them; the values do not depend on it.
        """
        check_workers(workers)
        points = _checked_rows("X", X, self._evaluator.size, "a row for each candidate")
        if np.isnan(points).any():
            raise ValueError(f"X[{int(np.isnan(points).any(axis=1).argmax())}] holds NaN")
        count = 1 if workers == 1 else _TASKS_PER_WORKER * parallelism(workers)
        tasks, parts = np.array_split(points, max(min(count, len(points)), 1)), []
        with closing(ordered_map(self._values, tasks, workers)) as done:
            for values, remarks in done:
                parts.append(values)
                for remark in remarks:
                    warn(*remark)
        return np.concatenate(parts)

    def compiled(self, *, bounds: ArrayLike) -> CompiledObjective:
        """Return the objective as a C function, prepared for the points within `bounds`.

        Outside them, for an impossible policy, or where the method would refuse, it is infinite.

        Parameters
        ----------
        bounds : array_like
            A finite pair (least, most) for each entry of `x`.

        Returns
        -------
        entry
            Keep it for as long as its pointers are in use. ``entry.address`` is that of
            ``double f(unsigned n, const double *x, double *gradient, void *data)``, which is
            NLopt's signature, and ``entry.data`` its last argument. It needs no GIL and may be
            called from several threads; `gradient` may be NULL.
        """
        size, _, _, for_box = self._evaluator
        if for_box is None:
            raise ValueError(
                f"there is no compiled entry to {self.measure!r} of this model by this method; "
                "use values() for many points at once"
            )
        box = _checked_rows("bounds", bounds, 2, f"a pair (least, most) for each of {size} entries")
        if len(box) != size or not (np.isfinite(box).all() and (box[:, 0] <= box[:, 1]).all()):
            raise ValueError(
                f"bounds must hold {size} finite pairs (least, most), got {reprlib.repr(bounds)}"
            )
        fenced = entries.Box(for_box(box), box)
        return CompiledObjective(fenced.address, fenced.data, fenced)

    def _values(self, points: FloatArray) -> tuple[FloatArray, list[Remark]]:
        _, function, quick, _ = self._evaluator
        values = np.full(len(points), math.nan)
        if quick:
            entries.values(quick.address, quick.data, points, values)
        left, found = np.flatnonzero(np.isnan(values)), []
        with collecting_warnings() as remarks:  # a remote worker's would be lost
            for x in points[left]:
                check_interrupt()
                try:
                    found.append(function(x)[0])
                except UnstableSystemError:
                    found.append(math.inf)
        if found and not quick:
            return np.array(
                np.broadcast_arrays(*found) if any(map(np.ndim, found)) else found
            ), remarks
        values[left] = found
        return values, remarks

    def _at(self, problem: object, wrt: tuple[str, ...] = ()) -> tuple[Any, FloatArray]:
        question = Question((self.measure,), wrt or self.wrt)
        run = self.system._methods.prepare(self.method, problem, question)
        values, gradients = run(self._options)
        return values[self.measure].value, gradients[self.measure].value.copy()


def _checked_rows(name: str, given: ArrayLike, columns: int, meaning: str) -> FloatArray:
    try:
        rows = np.array(given, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be an array of numbers with {meaning}") from None
    rows = rows if rows.size else rows.reshape(0, columns)
    if rows.ndim != 2 or rows.shape[1] != columns:
        raise ValueError(
            f"{name} must have {meaning}, of {columns} numbers; got shape {rows.shape}"
        )
    return rows
