"""The methods against the Numba loop, on the paper's line at load 0.8 and level 7."""

from functools import partial

from benchmarks.harness.timing import INSTRUCTION_SETS, best_times, machine, on_each_set
from benchmarks.serial.kernel import MEASURE, PATHS, paper_line, workload


def main() -> None:
    print(machine())
    work, line = workload("exponential"), paper_line()
    calls = {"numba": work.numba} | on_each_set(tilted=work.ours)
    for workers in (1, 2):
        calls[f"long run {workers}"] = partial(work.ours, n=10 * PATHS, workers=workers)
    # Both sides are given the number of paths that a 0.01% standard error takes.
    needed = line.estimate(MEASURE, method="simulation", n=PATHS, rng=0)
    n = int(PATHS * (needed.stderr / needed.value / 1e-4) ** 2)
    calls["simulation"] = lambda: paper_line().estimate(MEASURE, method="simulation", n=n, rng=1)
    calls["exact"] = lambda: paper_line().estimate(MEASURE, method="exact")
    calls["exact, all"] = lambda: paper_line().evaluate(method="exact")
    times = best_times(calls)
    for isa in INSTRUCTION_SETS:
        ratio = times["numba"] / times["tilted", isa]
        print(f"tilted, {isa}: {ratio:.1f} times Numba's paths per second")
    print(f"two workers: {times['long run 1'] / times['long run 2']:.2f} times one")
    mean, stderr = work.numba()
    numba_seconds = times["numba"] * (stderr / mean / 1e-4) ** 2
    print(
        f"0.01% standard error: simulation {times['simulation'] * 1e3:.1f} ms ({n:,} paths, "
        f"with set-up), Numba {numba_seconds:.1f} s: "
        f"{numba_seconds / times['simulation']:.0f} times"
    )
    print(f"exact: {times['exact'] * 1e3:.2f} ms; all {times['exact, all'] * 1e3:.2f} ms")
