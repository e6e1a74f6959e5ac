import numpy as np
from numpy.typing import NDArray

from safestock._kernels.arrays import FloatArray

def walk(
    packed: FloatArray,
    start: FloatArray,
    demand: FloatArray,
    service: FloatArray,
    delay: FloatArray,
    scratch: FloatArray,
    drawn: FloatArray,
    deficit: FloatArray,
    lead: FloatArray,
) -> None: ...
def tally(
    packed: FloatArray,
    demand: FloatArray,
    deficit: FloatArray,
    lead: FloatArray,
    spans: NDArray[np.int64],
    out: FloatArray,
) -> None: ...
def single_path(
    packed: FloatArray, demand: FloatArray, weight: FloatArray, out: FloatArray
) -> None: ...
def branches(
    packed: FloatArray,
    start: FloatArray,
    demand: FloatArray,
    service: FloatArray,
    delay: FloatArray,
    weight: FloatArray,
    inserted: FloatArray,
    warm_up: int,
    scratch: FloatArray,
    out: FloatArray,
) -> None: ...
