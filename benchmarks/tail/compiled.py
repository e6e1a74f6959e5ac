"""The reference problems with compiled simulators, so that Robbins-Monro runs without Python."""

import math
from dataclasses import astuple

import numba
import numpy as np
from scipy import LowLevelCallable

from safestock import TailProblem

_SIGNATURE = numba.float64(numba.float64, numba.types.voidptr)


@numba.cfunc(_SIGNATURE, cache=True)
def _wavy(x, data):
    offset, slope, wiggle, period, noise = numba.carray(data, 5, numba.float64)
    normal = np.random.standard_normal()  # noqa: NPY002 (Numba's own generator)
    return offset + slope * x + wiggle * math.sin(x / period) + noise * normal


@numba.njit(cache=True)
def _seed(seed):
    np.random.seed(seed)  # noqa: NPY002


class Compiled:
    """A problem whose simulator, a `Wavy`, is replaced by its compiled twin."""

    def __init__(self, problem: TailProblem):
        self._parameters = np.array(astuple(problem.simulator))
        data = self._parameters.ctypes._as_parameter_
        self._problem = problem.replace(simulator=LowLevelCallable(_wavy.ctypes, data))

    def evaluate(self, *, rng: int, **options):
        _seed(rng)
        return self._problem.evaluate(rng=rng, **options)
