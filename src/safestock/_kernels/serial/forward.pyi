from safestock._kernels.arrays import FloatArray, IndexArray, Seed

def means(
    plant: tuple[FloatArray, FloatArray, float, float],
    variants: FloatArray,
    probes: FloatArray,
    seed: Seed,
    warm_up: int,
    length: int,
    out: FloatArray,
) -> int: ...

class Function:
    def __init__(
        self,
        plant: tuple[FloatArray, FloatArray, float, float],
        design: FloatArray,
        seed: Seed,
        start: FloatArray,
        places: IndexArray,
        polls: bool,
    ) -> None: ...
    @property
    def address(self) -> int: ...
    @property
    def data(self) -> int: ...
