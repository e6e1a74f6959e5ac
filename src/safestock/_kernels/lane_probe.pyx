"""The lane primitives one at a time, so that tests can check each build of them."""

from libc.stdint cimport uint64_t

from safestock._kernels.lanes cimport (
    LANES, WIDTH, Streams, append, gather, greater, load, open_streams, splat, store, vexp, vexpm1,
    vfloor, vlog, vlog1p,
)


def stream_states(const uint64_t[::1] seed, unsigned purpose):
    """Each lane's SFC64 state, in NumPy's order."""
    cdef Streams s
    open_streams(&s, &seed[0], purpose)
    return [(s.a[i], s.b[i], s.c[i], s.counter[i]) for i in range(LANES)]


def apply(str name, double[::1] x):
    """Replace x, whose length is a multiple of LANES, by a function of it."""
    cdef int which = ["log", "log1p", "exp", "expm1", "floor"].index(name)
    cdef Py_ssize_t i
    for i in range(0, x.shape[0], WIDTH):
        if which == 0:
            store(&x[i], vlog(load(&x[i])))
        elif which == 1:
            store(&x[i], vlog1p(load(&x[i])))
        elif which == 2:
            store(&x[i], vexp(load(&x[i])))
        elif which == 3:
            store(&x[i], vexpm1(load(&x[i])))
        else:
            store(&x[i], vfloor(load(&x[i])))


def take_positive(const double[::1] table, const double[::1] index, double[::1] out):
    """Write table[index[index > 0]] to the start of `out` and return its length."""
    cdef Py_ssize_t i, size = 0
    for i in range(0, index.shape[0], WIDTH):
        size += append(
            &out[size], greater(load(&index[i]), splat(0)), gather(&table[0], load(&index[i]))
        )
    return size
