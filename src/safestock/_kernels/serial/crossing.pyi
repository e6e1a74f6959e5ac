from safestock._kernels.arrays import FloatArray, IndexArray, Seed

def scratch_rows(slots: int, components: int, columns: int, capacities: int) -> int: ...
def weights(
    law: FloatArray,
    seed: Seed,
    purpose: int,
    count: int,
    own: int,
    mixture: FloatArray,
    scale: float,
    lattice: bool,
    conditional: bool,
    overshoot_tables: FloatArray,
    overshoot_start: float,
    overshoot_density: float,
    pieces: FloatArray,
    first_piece: IndexArray,
    shift: float,
    knots: FloatArray,
    column_table: FloatArray,
    turns: FloatArray,
    capacity_laws: FloatArray,
    law_starts: IndexArray,
    scratch: FloatArray,
    out: FloatArray,
) -> None: ...
