"""Each kernel against its Numba loop, its peer and the time to draw its variates."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from benchmarks.harness.catalogue import in_each_model
from benchmarks.harness.kernel import Kernel
from benchmarks.harness.table import Table
from benchmarks.harness.timing import INSTRUCTION_SETS, best_times, machine, on_each_set

LAWS = ("exponential", "gamma", "poisson", "tabulated")


class Row(NamedTuple):
    kernel: str
    law: str
    instruction_set: str
    nanoseconds: float  # a step
    numba: float
    limit: float
    two_workers: float
    peer: str


def measure(kernel: Kernel, law: str, peer_seconds: float | None, rounds: int) -> Iterator[Row]:
    work = kernel.workload(law)
    calls = on_each_set(limit=work.limit, one=work.ours, two=partial(work.ours, workers=2))
    times = best_times(calls | {"numba": work.numba}, rounds)
    for name in INSTRUCTION_SETS:
        ours = times["one", name]
        step = ours / work.steps
        ratios = times["numba"] / ours, ours / times["limit", name], ours / times["two", name]
        versus = f"{peer_seconds / step:,.0f} ({kernel.peer.name})" if peer_seconds else ""
        yield Row(kernel.name, law, name, step * 1e9, *ratios, versus)


def main(
    chart: Annotated[Path | None, typer.Option(help="Also draw the results in this PNG.")] = None,
    peers: Annotated[bool, typer.Option(help="Install and time other libraries.")] = True,
    rounds: Annotated[int, typer.Option(min=1, help="Each time is the least of so many.")] = 5,
) -> None:
    if chart:  # before the timing, in case Matplotlib is missing
        from benchmarks.kernels.chart import draw_chart
    kernels = [model.KERNEL for model in in_each_model("kernel")]
    peer_seconds = {
        (kernel.name, kernel.peer.law): kernel.peer.seconds_a_step()
        for kernel in kernels
        if peers and kernel.peer
    }
    print(machine())
    table = Table(
        ("Kernel", "<14"),
        ("Law", "<11"),
        ("Set", "<8"),
        ("ns a step", ".2f"),
        ("x Numba", ".1f"),
        ("/ limit", ".1f"),
        ("Two workers", ".2f"),
        ("x Peer", "18"),
    )
    rows = []
    for kernel in kernels:
        for law in (law for law in LAWS if law in kernel.laws):
            for row in measure(kernel, law, peer_seconds.get((kernel.name, law)), rounds):
                table.row(*row)
                rows.append(row)
    if chart:
        draw_chart(rows, chart)
