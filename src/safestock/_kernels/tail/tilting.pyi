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
