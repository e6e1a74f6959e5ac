"""How a model describes its simulation kernel, so that all are timed in the same way."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from benchmarks.harness.timing import Call
from safestock import _kernels
from safestock.laws import Law
from safestock.laws._internal import sampler


@dataclass(frozen=True)
class Workload:
    """The same number of steps by the library, by Numba, and as bare variates."""

    ours: Callable[..., object]  # takes `workers`
    numba: Call
    limit: Call
    steps: int  # periods, events or sums


@dataclass(frozen=True)
class Peer:
    """The nearest thing that another library simulates."""

    name: str
    law: str
    seconds_a_step: Callable[[], float]


@dataclass(frozen=True)
class Kernel:
    name: str
    laws: Collection[str]
    workload: Callable[[str], Workload]  # takes the name of a law
    peer: Peer | None = None


def variates(*draws: tuple[Law, int], block: int = 1024) -> Call:
    """A call that only draws so many variates of each law, `block` at a time."""
    seed, out = np.zeros(3, np.uint64), np.empty(block)
    packed = [(sampler(law), count // block) for law, count in draws]

    def fill() -> None:
        for law, blocks in packed:
            _kernels.sampling.fill(law, seed, out, blocks)

    return fill
