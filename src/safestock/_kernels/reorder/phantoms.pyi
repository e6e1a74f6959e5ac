from safestock._kernels.arrays import FloatArray, Seed

def run(
    packed: FloatArray,
    seed: Seed,
    demand: FloatArray,
    start: FloatArray,
    cycles: int,
    parallel: bool,
    most_life: int,
    scratch: FloatArray,
    out: FloatArray,
) -> int: ...
