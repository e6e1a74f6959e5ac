from safestock._kernels.arrays import FloatArray, Seed

def run(
    packed: FloatArray,
    losses: FloatArray,
    plan: FloatArray,
    seed: Seed,
    scratch: FloatArray,
    slots: int,
    periods: int,
    out: FloatArray,
) -> int: ...

class Function:
    def __init__(
        self,
        packed: FloatArray,
        losses: FloatArray,
        design: FloatArray,
        rungs: FloatArray,
        seed: Seed,
        polls: bool,
    ) -> None: ...
    @property
    def address(self) -> int: ...
    @property
    def data(self) -> int: ...
