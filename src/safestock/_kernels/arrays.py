"""Names for the arrays that pass between the floors."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

FloatArray: TypeAlias = NDArray[np.float64]
IndexArray: TypeAlias = NDArray[np.intp]

# The two words of a run's key, then a block's number.
Seed: TypeAlias = NDArray[np.uint64]
