"""Means, extremes and centred products of the replications of a block."""

from safestock._kernels.lanes cimport WIDTH, lane, load, splat, vec, vmax, vmin


cdef void locate(const double *x, Py_ssize_t count, double *out) noexcept nogil:
    cdef vec total = splat(0), lows = splat(x[0]), highs = lows
    cdef double excess = 0, low = x[0], high = x[0]
    cdef Py_ssize_t i, whole = count - count % WIDTH
    for i in range(whole // WIDTH):
        total += load(x + i * WIDTH) - x[0]
        lows = vmin(lows, load(x + i * WIDTH))
        highs = vmax(highs, load(x + i * WIDTH))
    for i in range(WIDTH):
        excess += lane(total, i)
        low = min(low, lane(lows, i))
        high = max(high, lane(highs, i))
    for i in range(whole, count):
        excess += x[i] - x[0]
        low = min(low, x[i])
        high = max(high, x[i])
    out[0], out[1], out[2] = x[0] + excess / count, low, high


cdef double centred_product(
    const double *x, double x_mean, const double *y, double y_mean, Py_ssize_t count
) noexcept nogil:
    cdef vec total = splat(0)
    cdef double product = 0
    cdef Py_ssize_t i, whole = count - count % WIDTH
    for i in range(whole // WIDTH):
        total += (load(x + i * WIDTH) - x_mean) * (load(y + i * WIDTH) - y_mean)
    for i in range(WIDTH):
        product += lane(total, i)
    for i in range(whole, count):
        product += (x[i] - x_mean) * (y[i] - y_mean)
    return product


def summarise(const double[:, ::1] samples, Py_ssize_t count, bint cross, double[:, ::1] out):
    """For each row of samples[:, :count], write its mean, least and greatest value to `out`,
    then its centred products with every row if `cross`, else with itself."""
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(samples.shape[0]):
            locate(&samples[i, 0], count, &out[i, 0])
            for j in range(0 if cross else i, i + 1):
                out[i, 3 + j * cross] = out[j, 3 + i * cross] = centred_product(
                    &samples[i, 0], out[i, 0], &samples[j, 0], out[j, 0], count
                )
