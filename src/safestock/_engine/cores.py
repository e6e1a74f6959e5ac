"""The processor's cores: how many this process may use, and keeping BLAS off them."""

import contextlib
import math
import os
import sys
import threading
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any


def usable_cores() -> int:
    """The cores that this thread may run on, or fewer if a container's quota pays for fewer."""
    cores = len(_allowed_cores()) or os.cpu_count() or 1
    return math.ceil(min(cores, cpu_quota()))


def cpu_quota(root: Path = Path("/")) -> float:
    """The least quota, in cores, of this process's Linux control group and those above it."""
    least = math.inf
    for line in _text(root / "proc/self/cgroup").splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        if controllers and "cpu" not in controllers.split(","):
            continue
        names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        # In a container the group's own folder may be mounted as the top one.
        for folder in (own := Path(group.lstrip("/")), *own.parents):
            place = root / "sys/fs/cgroup" / ("cpu" if controllers else "") / folder
            with contextlib.suppress(ValueError, ZeroDivisionError):  # no file, or "max"
                quota, period = map(int, " ".join(_text(place / name) for name in names).split())
                least = min(least, quota / period if quota > 0 else math.inf)
    return least


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except (OSError, ValueError):
        return ""


def _allowed_cores() -> list[int]:
    return sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []


def start_apart(number: int, threads: int) -> None:
    """Move one of `threads` new threads to a core of its own, if there is one for every core.

    In a virtual machine Linux may leave them all on one core while another idles. The thread is
    set free again at once, since a library that it loads would count only its cores.
    """
    if len(cores := _allowed_cores()) == threads:
        with contextlib.suppress(OSError):
            os.sched_setaffinity(0, [cores[number]])
            os.sched_setaffinity(0, cores)


class _BlasLimit:
    """BLAS's number of threads belongs to the process, so the last call to end puts it back."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders: set[object] = set()
        self._before: dict[str, tuple[Any, int]] = {}

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        holder = object()
        try:
            libraries = _blas_libraries(len(sys.modules))
            with self._lock:
                self._holders.add(holder)
                for library in libraries:
                    if library.filepath not in self._before and library.num_threads != 1:
                        self._before[library.filepath] = library, library.num_threads
                        library.set_num_threads(1)
            yield
        finally:
            with self._lock:
                self._holders.discard(holder)
                if not self._holders:
                    self._restore()

    def _restore(self) -> None:
        while self._before:
            library, threads = self._before.popitem()[1]
            library.set_num_threads(threads)

    def forget_other_threads(self) -> None:
        self._lock, self._holders = threading.Lock(), set()
        self._restore()


@lru_cache(maxsize=1)
def _blas_libraries(modules: int) -> list[Any]:
    """Looking takes milliseconds, so it is repeated only when more `modules` have been loaded."""
    import threadpoolctl

    return list(threadpoolctl.ThreadpoolController().select(user_api="blas").lib_controllers)


single_threaded_blas = _BlasLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=single_threaded_blas.forget_other_threads)
