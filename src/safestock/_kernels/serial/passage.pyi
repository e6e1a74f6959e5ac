from safestock._kernels.arrays import FloatArray, Seed

def weights(
    law: FloatArray,
    seed: Seed,
    count: int,
    tilt: float,
    capacity: float,
    heights: FloatArray,
    rise: float,
    centre: float,
    out: FloatArray,
) -> None: ...
def differences(
    law: FloatArray,
    seed: Seed,
    count: int,
    tilt: float,
    capacity: float,
    stage_lines: FloatArray,
    levels: FloatArray,
    raised: float,
    lowered: float,
    slack: float,
    scratch: FloatArray,
    sums: FloatArray,
) -> None: ...
