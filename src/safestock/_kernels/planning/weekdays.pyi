from safestock._kernels.arrays import FloatArray, IndexArray

def fit_profiles(
    amounts: FloatArray, weekdays: IndexArray, open_days: int, out: FloatArray
) -> None: ...
