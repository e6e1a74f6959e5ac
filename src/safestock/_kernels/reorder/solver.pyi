from typing import TypeAlias

from safestock._kernels.arrays import FloatArray

_Point: TypeAlias = tuple[float, float, float, float, bool, float, float]

class Solver:
    def __init__(
        self,
        packed: FloatArray,
        lattice: float,
        spread: float,
        cover: float,
        has_atoms: bool,
        constant: int,
        late: FloatArray | None,
        service: FloatArray,
        servers: int,
        curve: tuple[FloatArray, ...],
        at_start: bool,
    ) -> None: ...
    def solve(
        self,
        reorder_point: float,
        order_up_to: float,
        measures: FloatArray,
        directions: FloatArray | None,
        effort: tuple[float, ...],
    ) -> tuple[int, float, FloatArray]: ...
    def visits(self, gap: float, step: float) -> tuple[int, float, FloatArray]: ...
    def best_level(
        self, gap: float, top: float, step: float, aim: FloatArray, limit: float
    ) -> tuple[int, _Point | None]: ...
    def best_level_from(
        self,
        masses: FloatArray,
        step: float,
        mean: float,
        order_rate: float,
        rise: float,
        aim: FloatArray,
    ) -> tuple[int, _Point | None]: ...
    def best_in_table(
        self, aim: FloatArray, rows: int, limit: float
    ) -> tuple[int, tuple[int, int] | None]: ...

class Function:
    def __init__(
        self,
        solver: Solver,
        measure: FloatArray,
        effort: tuple[float, ...],
        roughest: float,
        farthest: float,
        refuses_zero: bool,
        polls: bool,
    ) -> None: ...
    @property
    def address(self) -> int: ...
    @property
    def data(self) -> int: ...
