"""Nanoseconds to draw a variate of each law, beside the quickest method of Intel MKL.

MKL draws doubles, or 32-bit counts, from SFMT19937, 2,048 at a time. The cost of ctypes is taken
off its times. The target is to be at least as fast for every law, on the best instruction set.
"""

import sys
import time
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np
import typer
from scipy import stats

import safestock as ss
from benchmarks.harness.table import Table
from benchmarks.harness.timing import INSTRUCTION_SETS, best_times, machine, on_each_set
from benchmarks.kernels import mkl
from safestock import _kernels
from safestock._engine import Options
from safestock.laws._internal import as_demand, sampler

REPEATS = 200

# Each routine's methods, in the order of their codes.
METHODS = {
    "vdRngUniform": ["STD"],
    "vdRngExponential": ["ICDF"],
    "vdRngGaussian": ["BOXMULLER", "BOXMULLER2", "ICDF"],
    "vdRngGamma": ["GNORM"],
    "vdRngLognormal": ["BOXMULLER2", "ICDF"],
    "vdRngWeibull": ["ICDF"],
    "viRngPoisson": ["PTPE", "POISNORM"],
    "viRngNegbinomial": ["NBAR"],
    "viRngBinomial": ["BTPE"],
}


class Case(NamedTuple):
    law: ss.laws.Law
    routine: str
    parameters: tuple[float, ...]


def cases() -> dict[str, Case]:
    return {
        "uniform": Case(ss.Uniform(2, 9), "vdRngUniform", (2.0, 9.0)),
        "exponential": Case(ss.Exponential(1), "vdRngExponential", (0.0, 1.0)),
        "normal": Case(ss.Normal(8, 2), "vdRngGaussian", (8.0, 2.0)),
        **{
            f"gamma, shape {shape:g}": Case(ss.Gamma(shape, 3), "vdRngGamma", (shape, 0.0, 3.0))
            for shape in (0.3, 0.8, 2.0, 2.5, 4.0, 20.0)
        },
        **{
            f"Poisson, mean {mean:g}": Case(ss.Poisson(mean), "viRngPoisson", (mean,))
            for mean in (0.5, 5.0, 50.0, 5000.0)
        },
        "negative binomial": Case(ss.NegativeBinomial(3, 0.2), "viRngNegbinomial", (3.0, 0.2)),
        # MKL has no routine for a table, so the table is that of a law which it has.
        "table of 4 values": Case(
            ss.Discrete(range(4), stats.binom(3, 0.4).pmf(range(4))), "viRngBinomial", (3, 0.4)
        ),
        "lognormal": Case(
            as_demand(stats.lognorm(0.4, scale=7)), "vdRngLognormal", (0.0, 0.4, 0.0, 7.0)
        ),
        "Weibull": Case(
            as_demand(stats.weibull_min(1.5, scale=7)), "vdRngWeibull", (1.5, 0.0, 7.0)
        ),
    }


def check_law(name: str, law: ss.laws.Law, drawn: np.ndarray) -> None:
    if abs(drawn.mean() - law.mean) > 6 * (law.variance / len(drawn)) ** 0.5:
        raise RuntimeError(f"{name} should have a mean of {law.mean}, not {drawn.mean()}")


def measure(
    name: str, case: Case, generator: mkl.Generator, rounds: int
) -> tuple[list[float], float, str]:
    """Our nanoseconds on each instruction set, and those and the name of MKL's quickest method."""
    packed, seed, out = sampler(case.law), Options(rng=0).seed(), np.empty(mkl.BATCH)
    calls = on_each_set(ours=lambda: _kernels.sampling.fill(packed, seed, out, REPEATS))
    for code, method in enumerate(METHODS[case.routine]):
        fill = generator.filler(case.routine, code, case.parameters)
        check_law(f"MKL's {name}", case.law, fill(1))
        calls[method] = partial(fill, REPEATS)
    calls["ctypes"] = partial(generator.filler(case.routine, 0, case.parameters, 0), REPEATS)
    times = best_times(calls, rounds, time.thread_time)
    check_law(name, case.law, out)
    quickest, each = min(METHODS[case.routine], key=times.get), 1e9 / (REPEATS * mkl.BATCH)
    ours = [each * times["ours", instruction_set] for instruction_set in INSTRUCTION_SETS]
    return ours, each * (times[quickest] - times["ctypes"]), quickest


def main(
    rounds: Annotated[int, typer.Option(min=1, help="Each time is the least of so many.")] = 15,
) -> None:
    generator = mkl.Generator()
    print(machine())
    table = Table(
        ("Law", "<18"), *((name, "6.2f") for name in INSTRUCTION_SETS), ("MKL", "6.2f"),
        ("Its method", "<10"), ("x MKL", ".2f"),
    )  # fmt: skip
    gains = []
    for name, case in cases().items():
        ours, theirs, method = measure(name, case, generator, rounds)
        gains.append(theirs / min(ours))
        table.row(name, *ours, theirs, method, gains[-1])
    print(f"MKL ran {mkl.code_in_use()}")
    sys.exit(min(gains) < 1)
