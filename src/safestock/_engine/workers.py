"""The `workers` option: mapping a function over tasks, with results in order."""

import contextlib
import itertools
import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future
from typing import TypeAlias, TypeVar

from safestock._kernels.interrupts import check_interrupt, stop_when_set

Workers: TypeAlias = int | Executor
Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# More than one machine has cores, so a larger number is a slip that would only use up memory.
_MAX_THREADS = 1024
# An executor does not tell its size. This many tasks ahead fill a cluster of 256 cores, and bound
# the results that wait for their turn.
_EXECUTOR_BACKLOG = 256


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
    if workers != -1:
        return int(workers)
    return len(_cores()) or os.cpu_count() or 1


def _cores() -> list[int]:
    """The cores that this thread may use, where the system tells."""
    return list(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []


def _start_thread(cancelled: threading.Event, free_cores: list[int]) -> None:
    stop_when_set(cancelled)
    # In a virtual machine, Linux keeps threads that wake each other on one core while another
    # idles. When there is a thread for every core, each can have its own.
    if free_cores:
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, [free_cores.pop()])


def ordered_map(
    function: Callable[[Task], Outcome], tasks: Iterable[Task], workers: Workers
) -> Generator[Outcome, None, None]:
    """Yield function(task) in order, with few tasks pending. Closing it cancels the rest."""
    if isinstance(workers, Executor):
        yield from _submit_in_order(function, tasks, workers, _EXECUTOR_BACKLOG)
    elif (threads := parallelism(workers)) == 1:
        for task in tasks:
            check_interrupt()
            yield function(task)
    else:
        from concurrent.futures import ThreadPoolExecutor

        cancelled = threading.Event()
        cores = _cores() if len(_cores()) == threads else []
        with ThreadPoolExecutor(threads, "safestock", _start_thread, (cancelled, cores)) as pool:
            try:
                # Results are taken in order, so spare tasks keep threads busy behind a slow one.
                yield from _submit_in_order(function, tasks, pool, 3 * threads)
            finally:
                cancelled.set()


def _submit_in_order(
    function: Callable[[Task], Outcome], tasks: Iterable[Task], executor: Executor, backlog: int
) -> Generator[Outcome, None, None]:
    waiting = iter(tasks)
    pending: deque[Future[Outcome]] = deque()
    try:
        while True:
            for task in itertools.islice(waiting, backlog - len(pending)):
                pending.append(executor.submit(function, task))
            if not pending:
                return
            outcome = pending[0].result()
            pending.popleft()
            yield outcome
    finally:
        for future in pending:
            future.cancel()
