from safestock._kernels.arrays import FloatArray, Seed

def run(
    packed: FloatArray,
    seed: Seed,
    scratch: FloatArray,
    slots: int,
    warm_up: int,
    periods: int,
    stretch: int,
    rates: FloatArray,
    by_age: bool,
    densities: FloatArray,
    most_life: int,
    out: FloatArray,
) -> int: ...
