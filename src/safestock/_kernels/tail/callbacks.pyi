import numpy as np

from safestock._kernels.arrays import FloatArray

class Callback:
    def __init__(
        self,
        capsule: object,
        bit_generator: np.random.BitGenerator,
        takes_generator: bool,
        takes_data: bool,
    ) -> None: ...
    def evaluate(self, points: FloatArray, out: FloatArray) -> None: ...
    def robbins_monro(
        self,
        point: float,
        squares: float,
        start: int,
        stop: int,
        gain: float,
        threshold: float,
        low: float,
        high: float,
        largest: float,
    ) -> tuple[float, float, float]: ...
