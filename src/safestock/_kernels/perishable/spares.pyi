import numpy as np
from numpy.typing import NDArray

from safestock._kernels.arrays import FloatArray

def follow(
    log: FloatArray,
    lives: FloatArray,
    starts: NDArray[np.int64],
    sources: NDArray[np.int64],
    by_supply: bool,
    until: FloatArray,
    clocks: FloatArray,
    mass: FloatArray,
    effects: FloatArray,
) -> bool: ...
