"""Ratios of mean sums with their standard errors, on which NumPy would spend a short run's time."""

from libc.math cimport sqrt

from safestock._kernels.reorder.system cimport BASICS


cdef double product(const double[:, ::1] table, const double *slopes, bint lagged) noexcept:
    """Of the weighted sums with themselves or, if `lagged`, with those of the cycle before."""
    cdef Py_ssize_t last = table.shape[0] - 1, i, j, column
    cdef double total = 0
    for j in range(BASICS + 1):
        column = 3 + (BASICS + j if lagged else j if j < BASICS else last)
        for i in range(BASICS + 1):
            total += slopes[i] * slopes[j] * table[i if i < BASICS else last, column]
    return total


def read(const double[:, ::1] table, double count, const double[:, :, ::1] weights, bint lagged):
    """Return a list of ratios and one of their standard errors, from the table of a `Moments`.

    `weights` holds for each a numerator and a denominator, over the basic quantities and the
    periods. With `lagged`, replications depend on their neighbours, whose sums follow their own.
    """
    cdef double means[BASICS + 1]
    cdef double slopes[BASICS + 1]
    cdef double top, bottom, scale, own
    cdef Py_ssize_t row, i
    ratios, stderrs = [], []
    for i in range(BASICS + 1):
        means[i] = table[i if i < BASICS else table.shape[0] - 1, 0]
    for row in range(weights.shape[0]):
        top = bottom = 0
        for i in range(BASICS + 1):
            top += weights[row, 0, i] * means[i]
            bottom += weights[row, 1, i] * means[i]
        scale = 0 if bottom <= 0 else 1 / bottom  # a share of no demand is nil
        for i in range(BASICS + 1):
            slopes[i] = (weights[row, 0, i] - top * scale * weights[row, 1, i]) * scale
        own = max(product(table, slopes, False), 0)
        if lagged:  # few cycles can make the neighbours' term far too negative
            own = max(own + 2 * product(table, slopes, True), own / 4)
        ratios.append(top * scale)
        stderrs.append(sqrt(own / (count * max(count - 1, 1))))
    return ratios, stderrs
