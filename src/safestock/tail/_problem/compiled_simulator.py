"""A simulator given as a `scipy.LowLevelCallable`."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy

from safestock._engine import FloatArray, cached_property, check_interrupt
from safestock._kernels.tail.callbacks import Callback
from safestock.tail._problem.simulator import MAX_REPLY, Simulator, unusable_reply

# Whether a signature takes the bit generator, and whether it takes the user data.
_SIGNATURES = {
    "double (double)": (False, False),
    "double (double, void *)": (False, True),
    "double (double, bitgen_t *)": (True, False),
    "double (double, bitgen_t *, void *)": (True, True),
    "double (double, void *, void *)": (True, True),
}
# Runs grow fourfold while they take less, so Ctrl-C is seen within a tenth of a second.
_RUN_SECONDS = 0.02


def is_compiled(function: object) -> bool:
    return isinstance(function, scipy.LowLevelCallable)


def check_signature(function: Any) -> None:
    if function.signature not in _SIGNATURES:
        raise ValueError(
            f"simulator has the signature {function.signature!r}; a compiled one must have one of "
            f"{', '.join(map(repr, _SIGNATURES))}"
        )


class CompiledSimulator(Simulator):
    """Calls the function from Cython, without the GIL."""

    @cached_property
    def _callback(self) -> Callback:
        function: Any = self.function
        # A LowLevelCallable is a tuple that starts with its capsule; SciPy's own C reads it so.
        capsule = tuple.__getitem__(function, 0)
        return Callback(capsule, self.rng.bit_generator, *_SIGNATURES[function.signature])

    def robbins_monro(
        self, point: float, steps: range, gain: float, bracket: tuple[float, float]
    ) -> tuple[float, float]:
        self.spend(len(steps))
        squares = 0.0
        for start, stop in _short_runs(steps.start, steps.stop):
            with self.rng.bit_generator.lock:
                point, squares, reply = self._callback.robbins_monro(
                    point, squares, start, stop, gain, self.threshold, *bracket, MAX_REPLY
                )
            if not abs(reply) <= MAX_REPLY:
                raise unusable_reply(reply, point)
        return point, squares

    def _evaluate(self, points: FloatArray) -> FloatArray:
        replies = np.empty_like(points)
        for start, stop in _short_runs(0, points.size):
            with self.rng.bit_generator.lock:
                self._callback.evaluate(points[start:stop], replies[start:stop])
        return replies


def _short_runs(start: int, stop: int) -> Iterator[tuple[int, int]]:
    """Cut a range of calls of unknown cost into runs short enough for Ctrl-C."""
    size = 1
    while start < stop:
        check_interrupt()
        end, began = min(start + size, stop), time.perf_counter()
        yield start, end
        quick = time.perf_counter() - began < _RUN_SECONDS
        start, size = end, 4 * size if quick else max(size // 2, 1)
