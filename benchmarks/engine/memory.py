"""Peak memory as the number of paths grows."""

from typing import Annotated

import typer

from benchmarks.harness.processes import run_python
from benchmarks.harness.timing import machine

PROGRAM = """
import resource, safestock as ss
line = ss.SerialSystem(ss.Exponential(0.6), capacity=[2, 1], base_stock=[1, 4])
line.estimate("stockout_probability", method="tilted", n={}, workers=-1)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"""


def main(
    up_to: Annotated[int, typer.Option(min=6, help="The largest power of ten.")] = 10,
) -> None:
    print(machine())
    for power in range(6, up_to + 1, 2):
        megabytes = run_python(PROGRAM.format(10**power)) / 1024
        print(f"peak memory at n=1e{power}: {megabytes:.1f} MB", flush=True)
