from safestock._kernels.arrays import FloatArray

def describe_items(
    amounts: FloatArray, year: float, scaled: FloatArray, out: FloatArray
) -> None: ...
