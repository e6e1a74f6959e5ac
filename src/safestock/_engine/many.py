"""Evaluating many candidate systems on common random numbers."""

import numbers
import reprlib
import time
from collections.abc import Iterable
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
    size = min(-(-len(listed) // _TASKS) or 1, _MAX_TASK_SIZE)
    at_once = known_size(workers) or 1
    parts = shrinking_tasks(len(listed), size, at_once)
    tasks = ((part.start, listed[part.start : part.stop]) for part in parts)
    results: list[Any] = []
    start = time.monotonic()
    with (
        ProgressReport(progress) as report,
        closing(ordered_map(_Evaluation(measure, given), tasks, workers)) as done,
    ):
        for task in done:
            for result, remarks in task:
                for message, category in remarks:
                    warn(f"systems[{len(results)}]: {message}", category)
                results.append(result)
            # The methods are not chosen beforehand, so only the pace so far tells what is left.
            if (spent := time.monotonic() - start) > _PACE_SECONDS:
                under_way = len(results) + (at_once - 1) * size
                report.expect(spent * (len(listed) / under_way - 1), "the rest of evaluate_many")
            report(len(results), len(listed))
    return results


@dataclass(frozen=True)
class _Evaluation:
    measure: str | None
    options: dict[str, Any]

    def __call__(self, task: tuple[int, list[Any]]) -> list[tuple[Any, list[Remark]]]:
        done = []
        # A remote worker's warnings would be lost.
        with collecting_warnings() as remarks, part_of_a_larger_call():
            for index, system in enumerate(task[1], task[0]):
                check_interrupt()
                try:
                    if self.measure is None:
                        result = system.evaluate(**self.options)
                    else:
                        result = system.estimate(self.measure, **self.options)
                except (TypeError, ValueError) as error:
                    error.add_note(f"while evaluating systems[{index}]")
                    raise
                done.append((result, remarks.copy()))
                remarks.clear()
        return done
