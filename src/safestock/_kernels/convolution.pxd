# Direct convolution: sums of positive terms keep their relative accuracy, which an FFT cannot.

from safestock._kernels.lanes cimport WIDTH, lane, load, splat, store, vec

cdef enum:
    PAD = 32  # four of the widest vectors, which `convolve` works on at once


cdef inline void convolve(
    const double *x, Py_ssize_t size, const double *taps, Py_ssize_t tap_count,
    Py_ssize_t first, Py_ssize_t last, double *out,
) noexcept nogil:
    """Write np.convolve(x, taps)[first:last] to `out`, and up to PAD more numbers after it.

    x must have PAD zeros on either side.
    """
    cdef Py_ssize_t i = first, k
    cdef vec a, b, c, d
    cdef double tap
    while i < last:
        a = b = c = d = splat(0)
        for k in range(max(i - size + 1, 0), min(tap_count, i + 4 * WIDTH)):
            tap = taps[k]
            a += tap * load(x + i - k)
            b += tap * load(x + i - k + WIDTH)
            c += tap * load(x + i - k + 2 * WIDTH)
            d += tap * load(x + i - k + 3 * WIDTH)
        store(out, a)
        store(out + WIDTH, b)
        store(out + 2 * WIDTH, c)
        store(out + 3 * WIDTH, d)
        out += 4 * WIDTH
        i += 4 * WIDTH


cdef inline void correlate(
    const double *x, const double *taps, Py_ssize_t tap_count, Py_ssize_t size, Py_ssize_t count,
    double *out,
) noexcept nogil:
    """out[i] = sum(taps[k] * x[i + k]) for i < count, and up to PAD more numbers after those.

    x has `size` numbers, and then PAD zeros.
    """
    cdef Py_ssize_t i = 0, k
    cdef vec a, b, c, d
    cdef double tap
    while i < count:
        a = b = c = d = splat(0)
        for k in range(min(tap_count, size - i)):
            tap = taps[k]
            a += tap * load(x + i + k)
            b += tap * load(x + i + k + WIDTH)
            c += tap * load(x + i + k + 2 * WIDTH)
            d += tap * load(x + i + k + 3 * WIDTH)
        store(out + i, a)
        store(out + i + WIDTH, b)
        store(out + i + 2 * WIDTH, c)
        store(out + i + 3 * WIDTH, d)
        i += 4 * WIDTH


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
