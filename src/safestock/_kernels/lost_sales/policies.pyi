from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from safestock._kernels.arrays import FloatArray, Seed

_Table: TypeAlias = tuple[float, NDArray[np.int64], NDArray[np.uint16]] | None

def order(
    packed: FloatArray, table: _Table, row: FloatArray, day: int, state: FloatArray
) -> float: ...
def warm_up(packed: FloatArray, table: _Table, row: FloatArray) -> float: ...
def paths(
    packed: FloatArray,
    table: _Table,
    rows: FloatArray,
    seed: Seed,
    warm_up: int,
    periods: int,
    trace: FloatArray | None = None,
) -> tuple[int, int, FloatArray]: ...
def chain(
    packed: FloatArray,
    table: _Table,
    row: FloatArray,
    tables: FloatArray,
    unit: float,
    most_links: float,
    most_work: float,
    rtol: float,
) -> tuple[int, float, FloatArray]: ...

class Function:
    def __init__(
        self,
        packed: FloatArray,
        row: FloatArray,
        sources: NDArray[np.int64],
        weights: FloatArray,
        stencils: FloatArray,
        exact: tuple[FloatArray, float, float, float, float] | None,
        simulation: tuple[Seed, int, int, int] | None,
        polls: bool,
    ) -> None: ...
    @property
    def address(self) -> int: ...
    @property
    def data(self) -> int: ...
