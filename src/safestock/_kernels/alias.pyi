import numpy as np
from numpy.typing import NDArray

from safestock._kernels.arrays import FloatArray

def pair_slots(share: FloatArray, alias: NDArray[np.intp]) -> None: ...
