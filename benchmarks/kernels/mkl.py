"""Intel MKL's generators, called through ctypes."""

import ctypes
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.harness.processes import run_peer

BATCH = 2048
SFMT19937 = 13 << 20

_FIND = """
import json, pathlib, sys
print(json.dumps(str(max(pathlib.Path(sys.prefix, "lib").glob("libmkl_rt.so*")))))
"""


class Generator:
    """One stream, and the batch that it fills."""

    def __init__(self) -> None:
        os.environ["MKL_THREADING_LAYER"] = "sequential"
        self._library, self._stream = ctypes.CDLL(run_peer("mkl", _FIND)), ctypes.c_void_p()
        _check(self._library.vslNewStream(ctypes.byref(self._stream), SFMT19937, 1))
        self._out = np.empty(BATCH)

    def filler(
        self, routine: str, method: int, parameters: tuple[float, ...], size: int = BATCH
    ) -> Callable[[int], np.ndarray]:
        """A function that draws `size` variates so many times, and returns the last of them."""
        function, out = getattr(self._library, routine), self._out
        numbers = [ctypes.c_double(x) if isinstance(x, float) else x for x in parameters]
        arguments = method, self._stream, size, ctypes.c_void_p(out.ctypes.data), *numbers

        def fill(repeats: int) -> np.ndarray:
            for _ in range(repeats):
                status = function(*arguments)
            _check(status)
            return (out.view(np.int32) if routine.startswith("vi") else out)[:size]

        return fill


def code_in_use() -> str:
    """MKL picks its code by the processor's maker as well as by its instructions."""
    words = Path("/proc/self/maps").read_text().split()
    return ", ".join(sorted({Path(word).name for word in words if "libmkl_vml_" in word}))


def _check(status: int) -> None:
    if status:
        raise RuntimeError(f"MKL returned the status {status}")
