import numpy as np
from numpy.typing import NDArray

from safestock._kernels.arrays import FloatArray, Seed

def run(
    shelves: FloatArray,
    starts: NDArray[np.int64],
    sources: NDArray[np.int64],
    wait: float,
    seed: Seed,
    purpose: int,
    steps: int,
    ages: FloatArray,
    totals: FloatArray,
    log: FloatArray | None = None,
) -> None: ...
