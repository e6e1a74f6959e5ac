from safestock._kernels.arrays import FloatArray, Seed

def integrals(
    law: FloatArray,
    seed: Seed,
    count: int,
    tilt: float,
    capacity: float,
    knots: FloatArray,
    level: float,
    width: float,
    unfilled: bool,
    centre: float,
    out: FloatArray,
) -> None: ...
