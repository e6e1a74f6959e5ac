from safestock._kernels.arrays import FloatArray

def fill_run(
    start: float, slope: float, first: float, mode: int, floor: float, out: FloatArray
) -> tuple[int, int]: ...
