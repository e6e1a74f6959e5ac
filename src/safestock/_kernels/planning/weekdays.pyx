"""How demand follows the days of the week."""

from libc.math cimport cbrt, isnan, sqrt

cdef int LOCAL_WEEKS = 4  # in a local level; fewer follow a shift sooner, but use up freedom
cdef double CRITICAL = 2.326  # normal score: one item in a hundred that has no profile gets one
cdef double LEAST_FREEDOM = 5  # with fewer residuals, a few equal counts would pass as a profile
cdef double LEAST_NOISE = 1e-9  # keeps the F statistic finite for a week that repeats exactly
cdef double KEPT = 0.995  # of a day's weight, per day; less follows a changing week, with noise
cdef double LEAST_SHARE = 0.02  # of the rate: a weekday that has not sold yet still can


cdef double normal_score(double statistic, double above, double below) noexcept nogil:
    """Of an F statistic with these degrees of freedom, by Paulson's approximation."""
    cdef double a = 2 / (9 * above), b = 2 / (9 * below), root = cbrt(statistic)
    return ((1 - b) * root - (1 - a)) / sqrt(b * root * root + a)


cdef void fit_profile(
    const double *y, const Py_ssize_t *weekdays, Py_ssize_t periods, Py_ssize_t block, double *out
) noexcept nogil:
    cdef double[7] actual, expected, recent_actual, recent_expected
    cdef double level, seen, ratio, statistic, weight = 1
    cdef double squares = 0, between = 0, days = 0, spare = 1
    cdef Py_ssize_t t, day, start, end = periods
    for day in range(7):
        actual[day] = expected[day] = recent_actual[day] = recent_expected[day] = 0
        out[day] = 1
    # Dividing by the level around each week keeps a trend or a shift from passing as noise.
    while end > 0:
        start, level, seen = max(end - block, 0), 0, 0
        for t in range(start, end):
            if not isnan(y[t]):
                level += y[t]
                seen += 1
        if level > 0:
            level /= seen
            spare += seen - 1
        for t in range(end - 1, start - 1, -1):
            weight *= KEPT
            if level > 0 and not isnan(y[t]):
                day = weekdays[t]
                actual[day] += y[t]
                expected[day] += level
                recent_actual[day] += weight * y[t]
                recent_expected[day] += weight * level
                squares += (y[t] - level) ** 2 / level
        end = start
    for day in range(7):
        if expected[day] > 0:
            days += 1
            between += (actual[day] - expected[day]) ** 2 / expected[day]
    spare -= days
    if days < 2 or spare < LEAST_FREEDOM:
        return
    statistic = between / (days - 1) / (max(squares - between, 0) / spare + LEAST_NOISE)
    if normal_score(statistic, days - 1, spare) > CRITICAL:
        for day in range(7):
            if expected[day] > 0:
                ratio = recent_actual[day] / recent_expected[day]
                out[day] = max(1 + (1 - 1 / statistic) * (ratio - 1), LEAST_SHARE)


def fit_profiles(
    const double[:, ::1] amounts,
    const Py_ssize_t[::1] weekdays,
    Py_ssize_t open_days,
    double[:, ::1] out,
):
    """Write weekday means over the overall mean, shrunk by the F statistic; 1 unless it is clear.

    A week has `open_days` periods, and NaN is missing.
    """
    cdef Py_ssize_t item, block = LOCAL_WEEKS * open_days
    with nogil:
        for item in range(amounts.shape[0]):
            fit_profile(&amounts[item, 0], &weekdays[0], amounts.shape[1], block, &out[item, 0])
