"""Calling a compiled objective: at one point, at many, or from other compiled code."""

from libc.math cimport INFINITY, isnan
from libc.stdint cimport uintptr_t

import numpy as np

from safestock._kernels.entries cimport Function
from safestock._kernels.interrupts import check_interrupt, raise_deferred


def call(uintptr_t address, uintptr_t data, x, Py_ssize_t size):
    """The value and gradient at a list of `size` numbers; None unless that value is finite."""
    gradient = np.empty(2 * size)
    cdef double[::1] numbers = gradient
    cdef double value
    cdef Py_ssize_t i
    if type(x) is np.ndarray:
        x = x.tolist()
    if not (type(x) is list or type(x) is tuple) or len(x) != size:
        return None
    for i in range(size):
        if not (isinstance(x[i], float) or (type(x[i]) is int and abs(x[i]) < 1e300)):
            return None
        numbers[size + i] = x[i]
    with nogil:
        value = (<Function>address)(size, &numbers[size], &numbers[0], <void *>data)
    if -INFINITY < value < INFINITY:
        return value, gradient[:size]
    raise_deferred()


def values(uintptr_t address, uintptr_t data, const double[:, ::1] points, double[::1] out):
    """Write the value at each row of `points`, or NaN."""
    cdef Py_ssize_t i = 0, size = points.shape[1], last
    while i < points.shape[0]:
        last = min(i + 64, points.shape[0])  # so that the GIL is seldom needed
        with nogil:
            while i < last:
                out[i] = (<Function>address)(size, &points[i, 0], NULL, <void *>data)
                i += 1
                if isnan(out[i - 1]):
                    break
        raise_deferred()
        check_interrupt()


cdef struct Fence:
    Function function
    void *data
    const double *bounds
    unsigned size


cdef double fenced(unsigned n, const double *x, double *gradient, void *data) noexcept nogil:
    cdef const Fence *fence = <Fence *>data
    cdef bint inside = n == fence.size
    cdef double value = INFINITY
    cdef unsigned i
    for i in range(n if inside else 0):
        inside &= fence.bounds[2 * i] <= x[i] <= fence.bounds[2 * i + 1]
    if inside:
        value = fence.function(n, x, gradient, fence.data)
    if value < INFINITY:
        return value
    for i in range(n if gradient else 0):
        gradient[i] = 0
    return INFINITY


cdef class Box:
    """A compiled objective that is infinite outside `bounds`. It keeps `inner` alive."""

    cdef Fence fence
    cdef object inner
    cdef const double[:, ::1] bounds

    def __init__(self, inner, const double[:, ::1] bounds):
        self.inner, self.bounds = inner, bounds
        self.fence = Fence(
            <Function><uintptr_t>inner.address, <void *><uintptr_t>inner.data, &bounds[0, 0],
            bounds.shape[0],
        )

    @property
    def address(self):
        return <uintptr_t>fenced

    @property
    def data(self):
        return <uintptr_t>&self.fence
