"""What a strip of ages transmits and reflects."""

from libc.stdlib cimport calloc, free

from safestock._kernels.lanes cimport aligned_vectors
from safestock._kernels.perishable.doubling cimport Strip, solve_strip, strip_room
from safestock._kernels.perishable.matrices cimport Matrix, export, filled, room, take


def strip(
    const double[:, ::1] a, const double[:, ::1] weights, double height, double[:, ::1] out
):
    """Solve (f, g)' = (f, g) a over (0, height), given f at the bottom and g at the top.

    Fills `out` so that (f(0), g(height)) @ out is f(height), then g(0), then the integral of
    f @ weights, then that of x f @ weights.
    """
    cdef Py_ssize_t n = weights.shape[0], m = weights.shape[1]
    if not (0 < n and a.shape[0] == a.shape[1] == out.shape[0] == 2 * n == out.shape[1] - 2 * m):
        raise ValueError("the shapes of a, weights and out do not fit together")
    cdef size_t size = strip_room(n, m) + room(2 * n, 2 * n) + room(n, m) + 8
    cdef double *block = <double *>calloc(size, sizeof(double))
    if block == NULL:
        raise MemoryError
    cdef double *storage = <double *>aligned_vectors(block)
    cdef Matrix slope = filled(take(&storage, 2 * n, 2 * n), &a[0, 0])
    cdef Matrix columns = filled(take(&storage, n, m), &weights[0, 0])
    cdef Strip found
    with nogil:
        found = solve_strip(slope, columns, height, storage)
    export(found.up, &out[0, 0], out.shape[1])
    export(found.back_down, &out[0, n], out.shape[1])
    export(found.from_bottom, &out[0, 2 * n], out.shape[1])
    export(found.back_up, &out[n, 0], out.shape[1])
    export(found.down, &out[n, n], out.shape[1])
    export(found.from_top, &out[n, 2 * n], out.shape[1])
    free(block)
