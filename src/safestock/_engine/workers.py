"""The `workers` option: mapping a function over tasks, with results in order."""

import concurrent.futures
import itertools
import pickle
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import ExitStack, closing
from functools import partial
from typing import Any, Generic, Self, TypeAlias, TypeVar

from safestock._engine.cores import single_threaded_blas, start_apart, usable_cores
from safestock._kernels.interrupts import check_interrupt, stop_when_set

Workers: TypeAlias = int | Executor
Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# More than one machine has cores, so a larger number is a slip that would only use up memory.
_MAX_THREADS = 1024
# An executor does not tell its size. This many tasks ahead fill a cluster of 256 cores, and bound
# the results that wait for their turn.
_EXECUTOR_BACKLOG = 256
# What the pickles of pending tasks may add up to, where each carries the function with its tables.
_MAX_PENDING_BYTES = 1 << 26
# A smaller function costs less to send with each task than Dask takes to track a dependency.
_MIN_SHARED_BYTES = 1 << 16
# A Ctrl-C that comes just before a wait, or to another thread, is seen only when the wait ends.
_WAKE_SECONDS = 0.05


def check_workers(workers: object) -> None:
    if isinstance(workers, Executor):
        return
    wanted = (
        f"workers must be 1 to {_MAX_THREADS}, -1 for all cores, or an Executor; got {workers!r}"
    )
    if isinstance(workers, bool) or not hasattr(workers, "__index__"):
        raise TypeError(wanted)
    if workers != -1 and not 1 <= workers.__index__() <= _MAX_THREADS:
        raise ValueError(wanted)


def parallelism(workers: Workers) -> int:
    """The most tasks that may be running at once."""
    if isinstance(workers, Executor):
        return _EXECUTOR_BACKLOG
    return usable_cores() if workers == -1 else int(workers)


def known_size(workers: Workers) -> int | None:
    """How many tasks do run at once, unless the workers are an executor that does not tell."""
    if not isinstance(workers, Executor):
        return parallelism(workers)
    if (client := _dask_client(workers)) is not None:
        return sum(client.nthreads().values()) or None
    return getattr(workers, "_max_workers", None)


def ordered_map(
    function: Callable[[Task], Outcome], tasks: Iterable[Task], workers: Workers
) -> Generator[Outcome, None, None]:
    """Yield function(task) in order, with few tasks pending. Closing it cancels the rest."""
    with Crew(function, workers) as crew:
        yield from crew.map(tasks)


class Crew(Generic[Task, Outcome]):
    """Workers that keep one function, and their threads, for several rounds of tasks.

    They start with the first round, and leaving the context cancels what is pending.
    """

    def __init__(self, function: Callable[[Task], Outcome], workers: Workers) -> None:
        self._function = function
        self._workers = workers if isinstance(workers, Executor) else parallelism(workers)
        self._exits = ExitStack()
        self._started: tuple[Callable[[Task], Future[Outcome]], int] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()

    def map(self, tasks: Iterable[Task]) -> Iterator[Outcome]:
        if self._workers == 1:
            return map(self.do_here, tasks)
        if self._started is None:
            if isinstance(self._workers, Executor):
                self._started = self._start_executor(self._workers)
            else:
                self._started = self._start_threads(self._workers)
        return self._exits.enter_context(closing(_submit_in_order(tasks, *self._started)))

    def do_here(self, task: Task) -> Outcome:
        check_interrupt()
        return self._function(task)

    def _start_threads(self, threads: int) -> tuple[Callable[[Task], Future[Outcome]], int]:
        cancelled, numbers = threading.Event(), itertools.count()

        def start() -> None:
            stop_when_set(cancelled)
            start_apart(next(numbers), threads)

        self._exits.enter_context(single_threaded_blas())
        pool = concurrent.futures.ThreadPoolExecutor(threads, "safestock", start)
        self._exits.enter_context(pool)
        self._exits.callback(cancelled.set)
        # Results are taken in order, so spare tasks keep threads busy behind a slow one.
        return partial(pool.submit, partial(_do, self._function)), 4 * threads

    def _start_executor(self, executor: Executor) -> tuple[Callable[[Task], Future[Outcome]], int]:
        function: Any = self._function
        submit: Any = executor.submit
        if type(executor).__module__.startswith("concurrent."):  # these pickle late, or never
            return partial(submit, _do, function), _EXECUTOR_BACKLOG
        size = _pickled_size(function)
        if (client := _dask_client(executor)) is None:
            fitting = max(_MAX_PENDING_BYTES // size, 2)
            return partial(submit, _do, function), min(fitting, _EXECUTOR_BACKLOG)
        # Dask takes equal calls for one task unless told, and cancelling one would cancel both.
        if size >= _MIN_SHARED_BYTES:
            # As a task's result it goes to each worker once, and is made again if they all die.
            placement = getattr(executor, "_kwargs", {}) | {"pure": False}
            function = client.submit(_itself, function, **placement)
            self._exits.callback(function.release)
        return partial(submit, _do, function, pure=False), _EXECUTOR_BACKLOG


def _do(function: Callable[[Task], Outcome], task: Task) -> Outcome:
    # For each task, as it may be in another process, and an earlier one may have loaded a BLAS.
    with single_threaded_blas():
        return function(task)


def _itself(function: Any) -> Any:
    return function


def _dask_client(executor: Executor) -> Any:
    module = sys.modules.get("distributed.cfexecutor")
    is_dask = module is not None and isinstance(executor, module.ClientExecutor)
    return getattr(executor, "_client", None) if is_dask else None


def _pickled_size(function: object) -> int:
    arrays: list[pickle.PickleBuffer] = []
    try:
        rest = pickle.dumps(function, protocol=5, buffer_callback=arrays.append)
    except (pickle.PicklingError, AttributeError, TypeError):  # the executor may know how
        return 1
    return len(rest) + sum(memoryview(array).nbytes for array in arrays)


def _submit_in_order(
    tasks: Iterable[Task], submit: Callable[[Task], Future[Outcome]], backlog: int
) -> Generator[Outcome, None, None]:
    waiting = iter(tasks)
    pending: deque[Future[Outcome]] = deque()
    try:
        while True:
            for task in itertools.islice(waiting, backlog - len(pending)):
                pending.append(submit(task))
            if not pending:
                return
            outcome = _outcome(pending[0])
            pending.popleft()
            yield outcome
    finally:
        for future in pending:
            future.cancel()


def _outcome(future: Future[Outcome]) -> Outcome:
    while True:
        try:
            future.exception(_WAKE_SECONDS)
        except TimeoutError:
            continue
        return future.result()


def shrinking_tasks(count: int, most: Callable[[], int], workers: int) -> Iterator[range]:
    """Ranges of up to `most()` of `count` pieces. The last are short, so that all end together."""
    start = 0
    while start < count:
        stop = start + max(min(most(), (count - start) // (2 * workers)), 1)
        yield range(start, stop)
        start = stop
