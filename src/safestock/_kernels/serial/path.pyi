from safestock._kernels.arrays import FloatArray, IndexArray

def shortfalls(
    demand: FloatArray,
    drawn: FloatArray,
    column_table: FloatArray,
    recorded: IndexArray,
    state: FloatArray,
    out: FloatArray,
) -> None: ...
