from safestock._kernels.arrays import FloatArray

class Recursion:
    work: int
    def __init__(
        self,
        stages: FloatArray,
        taps: FloatArray,
        reversed_taps: FloatArray,
        tap_offset: int,
        stationary: FloatArray,
        smooth: bool,
    ) -> None: ...
    def forward(
        self, stage: int, levels: FloatArray, patience: float, cut: float
    ) -> tuple[int, int, float]: ...
    def copy_law(self, out: FloatArray) -> None: ...
    def backward(self, payoff: FloatArray, gradient: FloatArray) -> None: ...
