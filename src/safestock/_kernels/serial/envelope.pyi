from safestock._kernels.arrays import FloatArray

def knots(
    stages: FloatArray, levels: FloatArray, scratch: FloatArray
) -> tuple[tuple[float, ...], tuple[float, ...], float]: ...
