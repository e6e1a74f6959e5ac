# Direct convolution: sums of positive terms keep their relative accuracy, which an FFT cannot.

from safestock._kernels.lanes cimport WIDTH, load, splat, store, vec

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
