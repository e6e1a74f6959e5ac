from safestock._kernels.arrays import FloatArray

def law(
    supply: float,
    demand: float,
    overflow: float,
    shortage: float,
    speed: float,
    row: FloatArray,
    matrix: FloatArray,
    column: FloatArray,
) -> list[float]: ...
