import numpy as np
from numpy.typing import NDArray

from safestock._kernels.arrays import FloatArray

def run(
    layout: NDArray[np.int64],
    shop: tuple[int, int, float, float, float],
    largest: int,
    tables: FloatArray,
    values: FloatArray,
    out: FloatArray,
    former: FloatArray | None,
    kept: float,
    gain: float,
    orders: NDArray[np.uint16] | None,
    part: int,
    parts: int,
) -> tuple[float, float]: ...
