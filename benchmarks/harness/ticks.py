"""The tick: a unit of time that follows the machine's speed from moment to moment."""

import numpy as np

from benchmarks import baselines
from benchmarks.harness.timing import Call, seconds

_RNG = np.random.default_rng(0)


def tick() -> None:
    """60,000 periods of the Numba (s, S) loop: about a millisecond on a 2 GHz core."""
    baselines.reorder(_RNG, 5.0, 10.0, 20.0, 10.0, 50.0, 10.0, 60_000)


def ticks(call: Call) -> float:
    """The call's median time over the tick's, taking turns for about half a second of calls."""
    tick()
    repeats = int(np.clip(0.5 / seconds(call), 3, 41))
    ours, unit = np.median([(seconds(call), seconds(tick)) for _ in range(repeats)], axis=0)
    return ours / unit
