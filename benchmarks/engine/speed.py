"""The overhead of a call, and the time to import the library."""

from functools import partial

import numpy as np

from benchmarks.engine.line import LINE, MEASURE, estimate
from benchmarks.harness.processes import run_python
from benchmarks.harness.timing import Call, best_times, machine

REPEATS = 100


def repeat(call: Call) -> list:
    return [call() for _ in range(REPEATS)]


def overhead() -> None:
    objective, levels = LINE.objective(MEASURE, method="tilted", n=64, rng=0), np.array([7.0, 10.0])
    calls = {
        "numpy.random.default_rng(0)": lambda: np.random.default_rng(0),
        "a whole call, n=64": lambda: estimate(n=64, rng=0),
        "a prepared objective, n=64": lambda: objective(levels),
    }
    times = best_times({name: partial(repeat, call) for name, call in calls.items()}, rounds=50)
    for name, seconds in times.items():
        ratio = seconds / times["numpy.random.default_rng(0)"]
        print(f"{name}: {seconds / REPEATS * 1e6:.0f} us, {ratio:.1f} times default_rng")


def imports() -> None:
    program = "import time; t = time.perf_counter(); import {}; print(time.perf_counter() - t)"
    runs = [[run_python(program.format(name)) for name in ("numpy", "safestock")] for _ in range(9)]
    numpy, ours = np.min(runs, axis=0)
    print(f"import safestock: {ours * 1e3:.0f} ms, {ours / numpy:.2f} times import numpy")


def main() -> None:
    print(machine())
    overhead()
    imports()
