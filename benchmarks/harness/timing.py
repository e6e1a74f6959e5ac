"""Timing several calls against each other in one run."""

import platform
import time
from collections.abc import Callable, Hashable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from safestock._kernels import isa

INSTRUCTION_SETS = isa.AVAILABLE

Call = Callable[[], object]


def timed(call: Call, clock: Callable[[], float] = time.perf_counter) -> tuple[float, Any]:
    """The seconds that one call takes, and its result."""
    start = clock()
    result = call()
    return clock() - start, result


def seconds(call: Call) -> float:
    return timed(call)[0]


def best_times(
    calls: Mapping[Hashable, Call], rounds: int = 7, clock: Callable[[], float] = time.perf_counter
) -> dict[Hashable, float]:
    """Each call's least time in seconds, after a warm-up.

    The calls take turns, so that a slow spell of the machine falls on all of them.
    """
    best = dict.fromkeys(calls, float("inf"))
    for call in calls.values():
        call()
    for _ in range(rounds):
        for name, call in calls.items():
            best[name] = min(best[name], timed(call, clock)[0])
    return best


def _run_on(instruction_set: str, call: Call) -> object:
    before, isa.active = isa.active, instruction_set
    try:
        return call()
    finally:
        isa.active = before


def on_each_set(**calls: Call) -> dict[tuple[str, str], Call]:
    """Each call pinned to each instruction set, under the key (its name, the set)."""
    return {
        (name, instruction_set): partial(_run_on, instruction_set, call)
        for instruction_set in INSTRUCTION_SETS
        for name, call in calls.items()
    }


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.machine()}, Python {platform.python_version()}"
