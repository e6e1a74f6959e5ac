from safestock._kernels.arrays import FloatArray, Seed

def run(
    packed: FloatArray,
    seed: Seed,
    scratch: FloatArray,
    slots: int,
    warm_up: int,
    periods: int,
    paths: int,
    out: FloatArray,
    masses: FloatArray,
    step: float,
) -> int: ...
