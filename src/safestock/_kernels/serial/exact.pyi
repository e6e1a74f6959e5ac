from safestock._kernels.arrays import FloatArray, IndexArray

HORIZON: int

class Tables:
    def __init__(
        self,
        packed: FloatArray,
        spread: float,
        sd: float,
        step: float,
        has_atoms: bool,
        phase: float,
        first_count: int,
        phase_counts: FloatArray,
    ) -> None: ...

class Solver:
    def __init__(
        self,
        tables: Tables,
        stages: FloatArray,
        shortage_cost: float,
        effort: tuple[float, ...],
        machine: FloatArray | None = None,
        cell: float = 0,
        key: float = 0,
    ) -> None: ...
    def solve(
        self,
        levels: FloatArray,
        capacities: FloatArray,
        shifts: FloatArray,
        outputs: FloatArray,
        by_level: bool,
        by_capacity: bool,
    ) -> tuple[int, float, FloatArray]: ...
    def solve_each(
        self, levels: FloatArray, capacities: FloatArray, outputs: FloatArray
    ) -> tuple[int, FloatArray, FloatArray]: ...
    def rough_level(
        self,
        gaps: FloatArray,
        capacities: FloatArray,
        target: int,
        allowed: float,
        guess: float,
        unit: float,
        on_lattice: bool,
        limit: float,
    ) -> tuple[float, float] | None: ...
    def best_gaps(
        self,
        capacities: FloatArray,
        target: int,
        allowed: float,
        guess: float,
        starts: FloatArray,
        unit: float,
        cell: float,
        gap_step: float,
        level_step: float,
        work_allowed: FloatArray,
    ) -> tuple[int, FloatArray]: ...

class Function:
    def __init__(
        self,
        solver: Solver,
        measure: float,
        levels: FloatArray,
        capacities: FloatArray,
        places: IndexArray,
        by_level: bool,
        by_capacity: bool,
        roughest: float,
        polls: bool,
    ) -> None: ...
    @property
    def address(self) -> int: ...
    @property
    def data(self) -> int: ...
