"""Variates of one law, outside any model."""

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

from safestock._kernels.lanes cimport LANES, ROWS, Buffer, Streams, draw, open_streams, poll


def fill(const double[::1] law, const uint64_t[::1] seed, double[::1] out, int64_t repeats=1):
    """Fill `out` with variates, entry i from lane i % LANES. Repeats time the sampler alone."""
    cdef Streams streams
    cdef Buffer buffer
    cdef Py_ssize_t start, size
    cdef int64_t work = 0
    with nogil:
        open_streams(&streams, &seed[0], 0)
        while repeats > 0:
            repeats -= 1
            start = 0
            while start < out.shape[0]:
                size = min(ROWS * LANES, out.shape[0] - start)
                draw(&law[0], &streams, buffer.at, (size + LANES - 1) // LANES)
                if repeats == 0:
                    memcpy(&out[start], buffer.at, size * sizeof(double))
                start += size
                poll(&work, size)
