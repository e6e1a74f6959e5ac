from safestock._kernels.arrays import FloatArray, IndexArray, Seed

CHUNK_ROWS: int

def totals(
    law: FloatArray,
    tilted_law: FloatArray,
    seed: Seed,
    purpose: int,
    count: int,
    column_table: FloatArray,
    stage_columns: IndexArray,
    capacity_laws: FloatArray,
    law_starts: IndexArray,
    level: float,
    slack: float,
    switch_on: int,
    warm_up: float,
    length: float,
    scratch: FloatArray,
    out: FloatArray,
) -> None: ...
