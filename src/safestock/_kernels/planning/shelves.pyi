import numpy as np
from numpy.typing import NDArray

from safestock._kernels.arrays import FloatArray

def run(
    laws: FloatArray,
    rules: FloatArray,
    places: NDArray[np.int32],
    knots: FloatArray,
    chances: FloatArray,
    slots: int,
) -> FloatArray: ...
