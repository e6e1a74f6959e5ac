"""Evaluating many candidate systems on common random numbers."""

import itertools
import numbers
import reprlib
import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from safestock._engine.errors import Remark, collecting_warnings, warn
from safestock._engine.options import Options, Rng
from safestock._engine.progress import Progress, ProgressReport, part_of_a_larger_call
from safestock._engine.workers import Workers, known_size, ordered_map, shrinking_tasks
from safestock._kernels.interrupts import check_interrupt

# Enough tasks to keep a cluster busy, and few enough that scheduling them costs little.
_TASKS = 64
# Progress and errors show only when a task ends: at milliseconds a system, about once a second.
_MAX_TASK_SIZE = 256
# Handing out a task holds the GIL for 1% of this, so quick systems go in larger tasks.
_TASK_SECONDS = 0.015
# By now imports and first tables no longer set the pace.
_PACE_SECONDS = 1.0


def evaluate_many(
    systems: Iterable[Any],
    measure: str | None = None,
    *,
    method: Any = "auto",
    n: int | None = None,
    rtol: float | None = None,
    rng: Rng = None,
    workers: Workers = 1,
    progress: Progress = False,
) -> list[Any]:
    """Evaluate many systems on the same random numbers, so that their differences are precise.

    Parameters
    ----------
    systems : iterable of models
    measure : str, optional
        One measure to estimate; by default every measure is evaluated.
    method, n, rtol
        As for each model's own verbs. With `n`, all systems use the same number of paths.
    rng : int or numpy.random.Generator, optional
        With an integer, each result is that of the system's own call with the same `rng`.
    workers : int or concurrent.futures.Executor
        The systems are shared among the workers; the results do not depend on them.
    progress : bool or callable

    Returns
    -------
    list
        An `Estimate` of `measure` for each system, or else its ``Performance``.

    Examples
    --------
    >>> from safestock import Poisson, SerialSystem, evaluate_many
    >>> lines = [SerialSystem(Poisson(4), capacity=c, base_stock=12) for c in (5, 6, 7)]
    >>> [f"{rate:.4f}" for rate in evaluate_many(lines, "fill_rate")]
    ['0.9869', '0.9990', '0.9998']
    """
    options = Options(n, rtol, rng, workers, progress)
    if not isinstance(systems, Iterable):
        raise TypeError(f"systems must be a list of models, got {reprlib.repr(systems)}")
    listed = list(systems)
    for index, system in enumerate(listed):
        if not hasattr(system, "evaluate"):
            raise TypeError(f"systems[{index}] must be a model, got {reprlib.repr(system)}")
    seed = options.draw_key()[0]
    given = {
        "method": method,
        "n": n,
        "rtol": rtol,
        "rng": rng if isinstance(rng, numbers.Integral) else seed,
    }
    at_once = known_size(workers) or 1
    tasks = _Tasks(listed, at_once)
    results: list[Any] = []
    start = time.monotonic()
    with (
        ProgressReport(progress) as report,
        closing(ordered_map(_Evaluation(measure, given), tasks, workers)) as done,
    ):
        for task, seconds_each in done:
            tasks.note_pace(seconds_each)
            for result, remarks in task:
                for message, category in remarks:
                    warn(f"systems[{len(results)}]: {message}", category)
                results.append(result)
            # The methods are not chosen beforehand, so only the pace so far tells what is left.
            if (spent := time.monotonic() - start) > _PACE_SECONDS:
                under_way = len(results) + (at_once - 1) * tasks.size
                report.expect(spent * (len(listed) / under_way - 1), "the rest of evaluate_many")
            report(len(results), len(listed))
    return results


class _Tasks:
    """Runs of neighbours with their first index, of a size that follows the pace."""

    def __init__(self, systems: list[Any], at_once: int) -> None:
        self._systems, self._at_once = systems, at_once
        self.size = self._usual = min(-(-len(systems) // _TASKS) or 1, _MAX_TASK_SIZE)

    def note_pace(self, seconds_each: float) -> None:
        fitting = int(_TASK_SECONDS / max(seconds_each, 1e-9))
        self.size = min(max(self._usual, fitting), _MAX_TASK_SIZE)

    def __iter__(self) -> Iterator[tuple[int, list[Any]]]:
        for run in shrinking_tasks(len(self._systems), lambda: self.size, self._at_once):
            yield run.start, self._systems[run.start : run.stop]


@dataclass(frozen=True)
class _Evaluation:
    measure: str | None
    options: dict[str, Any]

    def __call__(self, task: tuple[int, list[Any]]) -> tuple[list[tuple[Any, list[Remark]]], float]:
        """Each result with its warnings, and the seconds that a system took."""
        start = time.perf_counter()
        done: list[tuple[Any, list[Remark]]] = []
        # A remote worker's warnings would be lost.
        with collecting_warnings() as remarks, part_of_a_larger_call():
            try:
                check_interrupt()
                for result in self._results(task[1]):
                    done.append((result, remarks.copy()))
                    remarks.clear()
                    check_interrupt()
            except (TypeError, ValueError) as error:
                error.add_note(f"while evaluating systems[{task[0] + len(done)}]")
                raise
        return done, (time.perf_counter() - start) / len(done)

    def _results(self, systems: list[Any]) -> Iterator[Any]:
        """Neighbours with one `_batch_key` are offered to `_batch`. That yields what their own
        calls would, as far as it goes, and warns or raises when it comes to the system at fault."""
        for key, group in itertools.groupby(systems, _batch_key):
            alike, done = list(group), 0
            if key is not None and len(alike) > 1:
                given = dict(self.options)
                method = given.pop("method")
                for result in alike[0]._batch(alike, self.measure, method, Options(**given)):
                    done += 1
                    yield result
            for system in alike[done:]:
                if self.measure is None:
                    yield system.evaluate(**self.options)
                else:
                    yield system.estimate(self.measure, **self.options)


def _batch_key(system: Any) -> object:
    return system._batch_key() if hasattr(system, "_batch_key") else None
