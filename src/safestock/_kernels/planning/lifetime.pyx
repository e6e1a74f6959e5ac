"""When each item came on sale and whether it still is, and what its sales are like."""

from libc.math cimport NAN, fmod, isnan, log, rint

# A run of zeros at either end is no accident if a shuffle of the periods gives it more rarely than
# this. A new item shows itself by few sales; an item is given up only on far stronger evidence.
cdef double LAUNCH_CHANCE = 0.002
cdef double SILENCE_CHANCE = 1e-4
cdef double LOT_CHANCE = 1e-3  # of a common divisor by accident; a false lot makes levels coarse
cdef double EXACT_INTEGERS = 2.0 ** 53


cdef struct Runs:
    # In recorded periods.
    Py_ssize_t recorded, sales, leading, trailing, inner
    Py_ssize_t first  # the position of the first sale


cdef Runs find_runs(const double *y, Py_ssize_t periods) noexcept nogil:
    cdef Runs runs = Runs(0, 0, 0, 0, 0, 0)
    cdef Py_ssize_t t
    for t in range(periods):
        if isnan(y[t]):
            continue
        runs.recorded += 1
        if y[t] == 0:
            runs.trailing += 1
            continue
        if runs.sales:
            runs.inner = max(runs.inner, runs.trailing)
        else:
            runs.leading, runs.first = runs.trailing, t
        runs.sales += 1
        runs.trailing = 0
    return runs


cdef double log_chance(Py_ssize_t run, Py_ssize_t periods, Py_ssize_t sales) noexcept nogil:
    """That a given `run` of the periods has none of the sales, if they fall at random."""
    cdef double chance = 0
    cdef Py_ssize_t k
    for k in range(min(run, sales)):
        chance += log(1 - <double>max(run, sales) / (periods - k))
    return chance


cdef bint stands_out(
    Py_ssize_t run, Py_ssize_t other_end, Py_ssize_t inner, double year
) noexcept nogil:
    """Whether the item has had no like spell before, as one with an off-season has."""
    if max(run, other_end) < year:
        inner = max(inner, other_end)
    return run > 2 * inner


cdef double common_divisor(double a, double b) noexcept nogil:
    while b:
        a, b = b, fmod(a, b)
    return a


cdef void describe(
    const double *y, Py_ssize_t periods, double year, double *scaled, double *out
) noexcept nogil:
    cdef Runs runs = find_runs(y, periods)
    cdef Py_ssize_t t, start = 0, silence = 0
    cdef double total = 0, squares = 0, divisor = 0, size = 1
    cdef bint whole = True, same = True
    if (
        runs.sales > 1
        and stands_out(runs.leading, runs.trailing, runs.inner, year)
        and log_chance(runs.leading, runs.recorded - runs.trailing, runs.sales) < log(LAUNCH_CHANCE)
    ):
        start, runs.recorded = runs.first, runs.recorded - runs.leading
    if (
        runs.sales
        and stands_out(runs.trailing, runs.leading, runs.inner, year)
        and log_chance(runs.trailing, runs.recorded, runs.sales) < log(SILENCE_CHANCE)
    ):
        silence = runs.trailing
    for t in range(start, periods):
        if y[t] > 0:
            total += y[t]
            whole = whole and y[t] == rint(y[t])
            same = same and y[t] == y[runs.first]
            if whole and divisor != 1 and y[t] < EXACT_INTEGERS:
                divisor = common_divisor(y[t], divisor)
    if runs.sales:
        size = y[runs.first] if same else total / runs.sales
    for t in range(periods):
        scaled[t] = y[t] / size if t >= start else NAN
        if scaled[t] > 0:
            squares += scaled[t] * scaled[t]
    if divisor < 1 or runs.sales * log(divisor) < -log(LOT_CHANCE):
        divisor = 1
    out[0], out[1], out[2], out[3], out[4] = start, silence, runs.recorded, runs.sales, size
    out[5], out[6] = squares / max(runs.sales, 1) - 1, divisor * whole
    out[7] = same and runs.sales == runs.recorded


def describe_items(
    const double[:, ::1] amounts, double year, double[:, ::1] scaled, double[:, ::1] out
):
    """Write each item's amounts over its mean sale to `scaled`, with NaN before its launch.

    `out` gets the position of the launch, or 0; the last periods without a sale, if chance does not
    explain them; the recorded periods and the sales since the launch; the mean sale; the sales'
    squared coefficient of variation; their lot size, or 0 if they are fractional; and whether all
    periods are alike. A `year` is that many periods, or 0 if unknown.
    """
    cdef Py_ssize_t item
    with nogil:
        for item in range(amounts.shape[0]):
            describe(&amounts[item, 0], amounts.shape[1], year, &scaled[item, 0], &out[item, 0])
