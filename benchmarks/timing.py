"""Timing several calls against each other in one run."""

import platform
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from safestock._kernels import isa

INSTRUCTION_SETS = isa.AVAILABLE


@contextmanager
def using(instruction_set: str) -> Iterator[None]:
    before, isa.active = isa.active, instruction_set
    try:
        yield
    finally:
        isa.active = before


def on(instruction_set: str, call: Callable[[], object]) -> Callable[[], object]:
    """`call`, made to run on one instruction set."""

    def pinned() -> object:
        with using(instruction_set):
            return call()

    return pinned


def best_times(calls: Mapping[str, Callable[[], object]], rounds: int = 7) -> dict[str, float]:
    """Each call's least wall time in seconds, after a warm-up.

    The calls take turns, so that a slow spell of the machine falls on all of them.
    """
    best = dict.fromkeys(calls, float("inf"))
    for call in calls.values():
        call()
    for _ in range(rounds):
        for name, call in calls.items():
            start = time.perf_counter()
            call()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.machine()}, Python {platform.python_version()}"
