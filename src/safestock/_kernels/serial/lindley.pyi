from safestock._kernels.arrays import FloatArray

PADDING: int

def step(
    padded: FloatArray, taps: FloatArray, offset: int, top: int, floor: float, out: FloatArray
) -> tuple[int, int, float, float]: ...
def ladder_heights(
    rises: FloatArray,
    falls: FloatArray,
    far_mass: float,
    max_rounds: int,
    up: FloatArray,
    down: FloatArray,
) -> tuple[int, float]: ...
def renewal(up: FloatArray, backwards: FloatArray) -> None: ...
def tails(pmf: FloatArray, far_mass: float, far_excess: float, out: FloatArray) -> None: ...
def read(table: FloatArray, start: float, points: FloatArray, out: FloatArray) -> None: ...
