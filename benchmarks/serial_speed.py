"""The serial methods against the Numba loop, on the paper's line at load 0.8 and level 7."""

from collections.abc import Callable

import numpy as np
from numba import njit

from benchmarks import baselines
from benchmarks.draws import numba_draw
from benchmarks.timing import INSTRUCTION_SETS, best_times, machine, on
from safestock import Discrete, Exponential, Gamma, Poisson, SerialSystem, _kernels
from safestock.laws._internal import sampler
from safestock.serial import theory

PATHS = 400_000
MEASURE = "stockout_probability"


def paper_line() -> SerialSystem:
    return SerialSystem(Exponential(0.8), capacity=[2, 1], base_stock=[7, 10])


def tabulated() -> Discrete:
    weights = np.exp(-np.arange(64) / 11)
    return Discrete(np.arange(64), weights / weights.sum())


LINES = {
    "exponential": paper_line,
    "gamma": lambda: SerialSystem(Gamma(2.5, 0.32), capacity=[2, 1], base_stock=[7, 10]),
    "poisson": lambda: SerialSystem(Poisson(4), capacity=[10, 5], base_stock=[35, 50]),
    "tabulated": lambda: SerialSystem(tabulated(), capacity=[26, 13], base_stock=[91, 130]),
}


def numba_loop(draw: Callable) -> Callable:
    """baselines.stockout with another law; it also returns the number of periods."""

    @njit(fastmath=True)
    def loop(rng, first, second, tilt, c1, c2, gap, level, n):
        total, periods = 0.0, 0
        for _ in range(n):
            lower = upper = 0.0
            while lower <= level:
                demand = draw(rng, first, second)
                lower = max(lower - c1, upper - gap) + demand
                upper += demand - c2
                periods += 1
            total += np.exp(-tilt * upper)
        return total / n, periods

    return loop


def kernel_case(law_name: str) -> dict:
    """The same number of paths by the "tilted" kernel, by Numba, and as bare variates."""
    line, rng = LINES[law_name](), np.random.default_rng(0)
    tilt = theory.conjugate_point(line)
    tilted, (level, upper) = line.demand.tilt(tilt), map(float, line.base_stock)
    draw, *parameters = numba_draw(tilted)
    arguments = rng, *parameters, tilt, *line.capacity, upper - level, level, PATHS
    loop = numba_loop(draw)
    periods = loop(*arguments)[1]
    if law_name == "exponential":
        loop, arguments = baselines.stockout, arguments[:2] + arguments[3:]
    seed, out = np.zeros(3, dtype=np.uint64), np.empty(1024)
    return {
        "ours": lambda workers: line.estimate(
            MEASURE, method="tilted", n=PATHS, rng=0, workers=workers
        ),
        "steps": periods,
        "numba": lambda: loop(*arguments),
        "limit": lambda: _kernels.sampling.fill(sampler(tilted), seed, out, periods // len(out)),
    }


def main() -> None:
    print(machine())
    case, line = kernel_case("exponential"), paper_line()
    calls = {"numba": case["numba"]}
    calls |= {isa: on(isa, lambda: case["ours"](1)) for isa in INSTRUCTION_SETS}
    for workers in (1, 2):
        calls[f"long run {workers}"] = lambda workers=workers: line.estimate(
            MEASURE, method="tilted", n=10 * PATHS, rng=0, workers=workers
        )
    # Both sides are given the number of paths that a 0.01% standard error takes.
    needed = line.estimate(MEASURE, method="simulation", n=PATHS, rng=0)
    n = int(PATHS * (needed.stderr / needed.value / 1e-4) ** 2)
    calls["simulation"] = lambda: paper_line().estimate(MEASURE, method="simulation", n=n, rng=1)
    calls["exact"] = lambda: paper_line().estimate(MEASURE, method="exact")
    calls["exact, all"] = lambda: paper_line().evaluate(method="exact")
    times = best_times(calls)
    for isa in INSTRUCTION_SETS:
        print(f"tilted, {isa}: {times['numba'] / times[isa]:.1f} times Numba's paths per second")
    print(f"two workers: {times['long run 1'] / times['long run 2']:.2f} times one")
    mean, stderr = case["numba"]()
    numba_seconds = times["numba"] * (stderr / mean / 1e-4) ** 2
    print(
        f"0.01% standard error: simulation {times['simulation'] * 1e3:.1f} ms ({n:,} paths, "
        f"with set-up), Numba {numba_seconds:.1f} s: "
        f"{numba_seconds / times['simulation']:.0f} times"
    )
    print(f"exact: {times['exact'] * 1e3:.2f} ms; all {times['exact, all'] * 1e3:.2f} ms")


if __name__ == "__main__":
    main()
