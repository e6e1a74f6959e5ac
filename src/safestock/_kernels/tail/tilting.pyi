import numpy as np
from numpy.typing import NDArray

from safestock._kernels.arrays import FloatArray, Seed

def add_terms(law: FloatArray, terms: int, seed: Seed, purpose: int, sums: FloatArray) -> None: ...
def weigh(
    sums: FloatArray,
    outcomes: FloatArray,
    slopes: FloatArray,
    log_mgfs: FloatArray,
    levels: FloatArray,
    sides: FloatArray,
    log_scales: FloatArray,
    out: FloatArray,
) -> None: ...
def scratch_size(tilts: int) -> int: ...
def tally(
    laws: FloatArray,
    parts: NDArray[np.int64],
    seed: Seed,
    rounds: int,
    slopes: FloatArray,
    log_mgfs: FloatArray,
    levels: FloatArray,
    sides: FloatArray,
    log_scales: FloatArray,
    scratch: FloatArray,
    table: FloatArray,
) -> None: ...
