from safestock._kernels.arrays import FloatArray, IndexArray

def apply_seasons(
    amounts: FloatArray,
    slots: IndexArray,
    year: dict[str, float],
    exposure: FloatArray,
    evidence: FloatArray,
) -> None: ...
