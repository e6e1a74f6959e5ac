"""The exact recursions on a lattice: one Lindley step, ladder heights and renewal sequences."""

from libc.math cimport fabs
from libc.stdint cimport int64_t

from safestock._kernels.lanes cimport WIDTH, lane, load, poll, splat, vec
from safestock._kernels.serial.convolution cimport PAD, convolve

PADDING = PAD

cdef enum:
    STRETCH = 512  # outputs between polls: whole groups of vectors, and soon done


cdef inline double dot(const double *x, const double *y, Py_ssize_t size) noexcept nogil:
    # From the far end, so that the newest term of a recursion is read last.
    cdef vec even = splat(0), odd = splat(0)
    cdef double total = 0
    cdef Py_ssize_t i
    if size > 3 * WIDTH:
        while size > 3 * WIDTH:
            size -= 2 * WIDTH
            even += load(x + size) * load(y + size)
            odd += load(x + size + WIDTH) * load(y + size + WIDTH)
        for i in range(WIDTH):
            total += lane(even + odd, i)
    for i in range(size - 1, -1, -1):
        total += x[i] * y[i]
    return total


def step(
    const double[::1] padded, const double[::1] taps, Py_ssize_t offset, Py_ssize_t top,
    double floor, double[::1] out,
):
    """Convolve two pmfs, whose sum starts at `offset`, and fold what is negative onto zero.

    Return the range of `out` that matters, and the mass and moment that lie beyond `top`.
    """
    cdef Py_ssize_t size = padded.shape[0] - 2 * PAD, i, first = 0
    cdef Py_ssize_t last = size + taps.shape[0] - 1
    cdef double mass = 0, moment = 0
    cdef int64_t work = 0
    with nogil:
        for i in range((last + STRETCH - 1) // STRETCH):
            convolve(
                &padded[PAD], size, &taps[0], taps.shape[0],
                i * STRETCH, min((i + 1) * STRETCH, last), &out[i * STRETCH],
            )
            poll(&work, STRETCH * min(size, taps.shape[0]) // 16)
        while first + offset < 0 and first + 1 < last:
            out[first + 1] += out[first]
            first += 1
        while last > first and last - 1 + offset > top:
            last -= 1
            mass += out[last]
            moment += out[last] * (last + offset)
        while last > first + 1 and out[last - 1] < floor:
            last -= 1
        # Low values weigh least in every measure, so these can go however small the answer is.
        while last > first + 1 and out[first] < 1e-22:
            first += 1
    return first, last, mass, moment


def ladder_heights(
    const double[::1] rises, const double[::1] falls, double far_mass, int64_t max_rounds,
    double[::1] up, double[::1] down,
):
    """Solve 1 - f = (1 - up)(1 - down) by turns; return the rounds used and the last change.

    rises[k] is P(X = k + 1) and falls[j] is P(X = -j); `up` and `down` are indexed alike. `up`
    has len(falls) more entries, for the ladder heights of the jumps beyond `rises`. `down` has
    as many spare entries as it has real ones.
    """
    cdef Py_ssize_t high = rises.shape[0], low = falls.shape[0], k, j
    cdef double *fresh = &down[low]
    cdef double total, moving, mean, change = 1, previous
    cdef int64_t rounds = 0, work = 0
    with nogil:
        while rounds < max_rounds:
            rounds += 1
            total = moving = mean = 0
            for j in range(low - 1, -1, -1):
                fresh[j] = falls[j] + dot(&up[0], fresh + j + 1, low - 1 - j)
                total += fresh[j]
                poll(&work, 4 + low // 16)
            previous, change = change, 0
            for j in range(low):
                change += fabs(fresh[j] / total - down[j])
                down[j] = fresh[j] / total
                moving += down[j] if j else 0
                mean += j * down[j]
            for k in range(high, high + low):
                up[k] = far_mass / mean
            for k in range(high - 1, -1, -1):
                up[k] = (rises[k] + dot(&down[1], &up[k + 1], low - 1)) / moving
                poll(&work, 4 + low // 8)
            if change < 1e-16 or previous <= change < 1e-13:
                break
    return rounds, change


def renewal(const double[::1] up, double[::1] backwards):
    """Fill `backwards`, from its end, with the renewal sequence of `up`."""
    cdef Py_ssize_t size = backwards.shape[0], k, terms
    cdef int64_t work = 0
    with nogil:
        backwards[size - 1] = 1
        for k in range(size - 2, -1, -1):
            terms = min(up.shape[0], size - 1 - k)
            backwards[k] = dot(&up[0], &backwards[k + 1], terms)
            if backwards[k] < 1e-300:  # subnormal numbers are slow
                backwards[k] = 0
            poll(&work, 4 + terms // 8)


def tails(const double[::1] pmf, double far_mass, double far_excess, double[:, ::1] out):
    """Write P(X > k) and E(X - k)+ to `out`, from one below the first value of X to its last."""
    cdef Py_ssize_t k, size = pmf.shape[0]
    out[0, size], out[1, size] = far_mass, far_excess
    for k in range(size - 1, -1, -1):
        out[0, k] = out[0, k + 1] + pmf[k]
        out[1, k] = out[1, k + 1] + out[0, k]


def read(const double[:, ::1] table, double start, const double[::1] points, double[:, ::1] out):
    """Look up whole points in a table from `tails` whose first column is for `start`."""
    cdef Py_ssize_t i, k
    for i in range(points.shape[0]):
        k = <Py_ssize_t>min(max(points[i] - start, 0), table.shape[1] - 1)
        out[0, i] = table[0, k]
        out[1, i] = max(table[1, k] - (points[i] - start - k) * table[0, k], 0)
