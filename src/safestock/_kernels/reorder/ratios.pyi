from safestock._kernels.arrays import FloatArray

def read(
    table: FloatArray, count: float, weights: FloatArray, lagged: bool
) -> tuple[list[float], list[float]]: ...
