"""The lane primitives one at a time, so that tests can check each build of them."""

from libc.stdint cimport uint64_t

from safestock._kernels.lanes cimport (
    LANES, WIDTH, Streams, append, at_least, count_lanes, equal, gather, greater, load, mask,
    mask_bits, open_streams, splat, store, vexp, vexpm1, vfloor, vlog, vlog1p, vmax, vmin, vsqrt,
    where,
)


def stream_states(const uint64_t[::1] seed, unsigned purpose):
    """Each lane's SFC64 state, in NumPy's order."""
    cdef Streams s
    open_streams(&s, &seed[0], purpose)
    return [(s.a[i], s.b[i], s.c[i], s.counter[i]) for i in range(LANES)]


def apply(str name, double[::1] x):
    """Replace x, whose length is a multiple of LANES, by a function of it."""
    cdef int which = ["log", "log1p", "exp", "expm1", "sqrt", "floor"].index(name)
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
        elif which == 4:
            store(&x[i], vsqrt(load(&x[i])))
        else:
            store(&x[i], vfloor(load(&x[i])))


def extremes(const double[::1] a, const double[::1] b, double[::1] high, double[::1] low):
    cdef Py_ssize_t i
    for i in range(0, a.shape[0], WIDTH):
        store(&high[i], vmax(load(&a[i]), load(&b[i])))
        store(&low[i], vmin(load(&a[i]), load(&b[i])))


def compare(str name, const double[::1] a, const double[::1] b, double[::1] chosen):
    """Choose a where the comparison holds, else b. Return a bit for each, and their count."""
    cdef int which = ["greater", "greater_equal", "equal"].index(name)
    cdef Py_ssize_t i, count = 0
    cdef mask holds
    bits = 0
    for i in range(0, a.shape[0], WIDTH):
        if which == 0:
            holds = greater(load(&a[i]), load(&b[i]))
        elif which == 1:
            holds = at_least(load(&a[i]), load(&b[i]))
        else:
            holds = equal(load(&a[i]), load(&b[i]))
        store(&chosen[i], where(holds, load(&a[i]), load(&b[i])))
        bits |= <object>mask_bits(holds) << i
        count += count_lanes(holds)
    return bits, count


def take_positive(const double[::1] table, const double[::1] index, double[::1] out):
    """Write table[index[index > 0]] to the start of `out` and return its length."""
    cdef Py_ssize_t i, size = 0
    for i in range(0, index.shape[0], WIDTH):
        size += append(
            &out[size], greater(load(&index[i]), splat(0)), gather(&table[0], load(&index[i]))
        )
    return size
