"""A yearly season from each item's other years, believed as far as they foretold each other.

Arrays here run over the calendar, closed periods included, so that a year is a fixed step.
"""

from libc.math cimport isnan, lround
from libc.string cimport memset

cdef double LEAST_YEARS = 1.25  # a quarter must have come round twice to test a season on
cdef double KEPT = 0.7  # of a year's weight, per further year, as seasons change
cdef double DAMPING = 0.02  # of the mean level: keeps a year that hardly sold from setting a ratio
# Of each pattern's coefficient, about 0. More finds a faint season sooner, but sees one in the
# coincidences of sparse sales.
cdef double PRIOR_SD = 0.2
cdef double LEAST_INDEX = 0.01  # a season that has not sold yet still can
cdef double LEAST_NOISE = 1e-12  # for a year that repeats exactly


cdef enum:
    WORK_ROWS = 6


cdef struct Year:
    double length  # in periods
    Py_ssize_t sharp, broad  # periods to each side, over which the two patterns are smoothed
    double pace  # the weight of a period in the level that swings are measured from
    double worth  # of a period as evidence; below 1, as neighbours' errors go together


cdef struct Item:
    const double *y
    double *exposure
    const Py_ssize_t *slots  # each period's place in the calendar
    Py_ssize_t past, periods  # without and with the coming ones
    Py_ssize_t first, last, span  # the first and last recorded slots, and all slots


cdef void accumulate(double *x, Py_ssize_t count) noexcept nogil:
    """Replace x[i] by the sum of those before it, for i up to `count`."""
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(count + 1):
        x[i], total = total, total + x[i]


cdef double find_base(
    Item *item, double year, double *sold, double *exposed, double *base, double *swing
) noexcept nogil:
    """Write the centred one-year mean and what was sold beyond it; return the mean sold."""
    cdef Py_ssize_t t, slot, low, length = lround(year)
    cdef double room
    for t in range(item.past):
        if not isnan(item.y[t]):
            sold[item.slots[t]], exposed[item.slots[t]] = item.y[t], item.exposure[t]
    accumulate(sold, item.last + 1)
    accumulate(exposed, item.last + 1)
    for t in range(item.past):
        if not isnan(item.y[t]):
            slot = item.slots[t]
            low = min(max(slot - length // 2, item.first), item.last + 1 - length)
            room = exposed[low + length] - exposed[low]
            base[slot] = item.exposure[t] * (sold[low + length] - sold[low]) / room
            swing[slot] = item.y[t] - base[slot]
    return sold[item.last + 1] / exposed[item.last + 1]


cdef void sum_other_years(Item *item, double year, const double *x, double *out) noexcept nogil:
    """Cumulative sums of x at the same time of all other years. Leaving a period's own year out
    keeps the errors of the past honest."""
    cdef Py_ssize_t slot, years = 1, step = lround(year)
    cdef double weight = 1
    memset(out, 0, (item.span + 1) * sizeof(double))
    while step < item.span - item.first:
        for slot in range(item.first + step, min(item.last + 1 + step, item.span)):
            # Beyond the next year, the latest one on record still counts in full.
            out[slot] += x[slot - step] * (
                weight if slot <= item.last + year
                else KEPT ** (years - 1 - <int>((slot - item.last - 1) / year))
            )
        for slot in range(item.first, item.last + 1 - step):
            out[slot] += weight * x[slot + step]
        years, weight = years + 1, weight * KEPT
        step = lround(years * year)
    accumulate(out, item.span)


cdef inline double pattern(
    Item *item, const double *swings, const double *bases, Py_ssize_t slot, Py_ssize_t side,
    double mean,
) noexcept nogil:
    cdef Py_ssize_t low = max(slot - side, 0), high = min(slot + side + 1, item.span)
    return (swings[high] - swings[low]) / (bases[high] - bases[low] + DAMPING * mean * (high - low))


cdef double regress(
    Item *item, Year *year, const double *base, const double *bases, const double *sharp,
    const double *broad, double *slopes,
) noexcept nogil:
    """Write the two patterns' coefficients; return a chi-squared statistic for them."""
    cdef double x_mean = 0, u_mean = 0, z_mean = 0, x, u, z, weight, count = 0
    cdef double xx = 0, xu = 0, uu = 0, xz = 0, uz = 0, zz = 0, left, prior, determinant = 1
    cdef Py_ssize_t t, slot
    for t in range(item.past):
        slot = item.slots[t]
        weight = base[slot]
        if weight <= 0:
            continue
        # The level follows slow changes anyway, so only swings about it count.
        x, u, z = sharp[t] - x_mean, broad[t] - u_mean, item.y[t] / weight - 1 - z_mean
        x_mean += year.pace * x
        u_mean += year.pace * u
        z_mean += year.pace * z
        if bases[slot + 1] > bases[slot]:
            count += 1
            xx, xu, uu = xx + weight * x * x, xu + weight * x * u, uu + weight * u * u
            xz, uz, zz = xz + weight * x * z, uz + weight * u * z, zz + weight * z * z
    slopes[0] = slopes[1] = 0
    if count == 0:
        return 0
    left = zz
    for _ in range(3):  # each pass takes the noise from what the last left unexplained
        prior = (left / count + LEAST_NOISE) / (year.worth * PRIOR_SD ** 2)
        determinant = (xx + prior) * (uu + prior) - xu * xu
        if determinant <= 0:
            break
        x = ((uu + prior) * xz - xu * uz) / determinant
        u = ((xx + prior) * uz - xu * xz) / determinant
        slopes[0], slopes[1] = x, u
        left = max(zz - 2 * (x * xz + u * uz) + x * x * xx + 2 * x * u * xu + u * u * uu, 0)
    if slopes[0] + slopes[1] <= 0:  # years that contradict each other show no season
        slopes[0] = slopes[1] = 0
        return 0
    return year.worth * count * (zz - left) / (left + LEAST_NOISE * count)


cdef double fit_season(Item *item, Year *year, double *work) noexcept nogil:
    cdef Py_ssize_t t, row = item.span + 1
    cdef double *base = work
    cdef double *swing = work + row
    cdef double *bases = work + 2 * row
    cdef double *swings = work + 3 * row
    cdef double *sharp = work + 4 * row
    cdef double *broad = work + 5 * row
    cdef double[2] slopes
    cdef double mean, evidence
    item.first, item.last = item.span, -1
    for t in range(item.past):
        if not isnan(item.y[t]):
            item.first, item.last = min(item.first, item.slots[t]), item.slots[t]
    if item.last + 1 - item.first < LEAST_YEARS * year.length:
        return 0
    memset(work, 0, 4 * row * sizeof(double))
    mean = find_base(item, year.length, swings, bases, base, swing)
    if mean == 0:
        return 0
    sum_other_years(item, year.length, base, bases)
    sum_other_years(item, year.length, swing, swings)
    for t in range(item.periods):
        sharp[t] = pattern(item, swings, bases, item.slots[t], year.sharp, mean)
        broad[t] = pattern(item, swings, bases, item.slots[t], year.broad, mean)
    evidence = regress(item, year, base, bases, sharp, broad, slopes)
    for t in range(item.periods):
        item.exposure[t] *= max(1 + slopes[0] * sharp[t] + slopes[1] * broad[t], LEAST_INDEX)
    return evidence


def apply_seasons(
    const double[:, ::1] amounts,
    const Py_ssize_t[::1] slots,
    Year year,
    double[:, ::1] exposure,
    double[::1] evidence,
):
    """Multiply `exposure`, which goes on past the end of `amounts`, by each item's seasonal index.

    `slots` rise from 0. `evidence` gets a chi-squared statistic for the season. NaN is missing.
    """
    import numpy as np

    cdef Item item
    cdef Py_ssize_t row
    item.slots, item.past, item.periods = &slots[0], amounts.shape[1], exposure.shape[1]
    item.span = slots[item.periods - 1] + 1
    cdef double[::1] work = np.empty(WORK_ROWS * (item.span + 1))
    with nogil:
        for row in range(amounts.shape[0]):
            item.y, item.exposure = &amounts[row, 0], &exposure[row, 0]
            evidence[row] = fit_season(&item, &year, &work[0])
