"""The probabilities of a count law, as products of their successive ratios."""


def fill_run(
    double start, double slope, double first, Py_ssize_t mode, double floor, double[:, ::1] out
):
    """Fill out[0] with first, first + 1, ... and out[1] with their probabilities.

    P(k + 1) / P(k) is (start + slope k) / (k + 1), and the likeliest value is at index `mode`.
    Returns the slice that is above `floor`; the rest of `out` means nothing.
    """
    cdef Py_ssize_t size = out.shape[1], low = mode, high = mode + 1, i
    # Smaller terms change no digit of the total, and subnormal ones would stop falling.
    cdef double least = max(min(floor, 1e-24), 1e-320), total = 1, term = 1, k
    cdef double *values = &out[0, 0]
    cdef double *probs = &out[1, 0]
    probs[mode] = 1
    while high < size and term > least:
        k = first + high - 1
        term *= (start + slope * k) / (k + 1)
        probs[high] = term
        total += term
        high += 1
    term = 1
    while low > 0 and term > least:
        low -= 1
        k = first + low
        term *= (k + 1) / (start + slope * k)
        probs[low] = term
        total += term
    total = 1 / total
    for i in range(low, high):
        values[i] = first + i
        probs[i] *= total
    while low < high and probs[high - 1] <= floor:
        high -= 1
    while low < high and probs[low] <= floor:
        low += 1
    return low, high
