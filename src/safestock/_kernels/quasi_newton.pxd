# A local minimum within a box, by BFGS with a weak Wolfe line search, which also copes with kinks
# (Lewis and Overton, 2013). Variables and values should be scaled to change by about 1.

from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy

from safestock._kernels.entries cimport Function
from safestock._kernels.work cimport SCRATCH, Mark, Work, spend, take, zeros


cdef enum:
    MAX_TRIALS = 10  # in one line search: steps from 1/500 to 500 times the first
    MAX_STEPS = 400


cdef inline double minimise(
    Function function, void *data, Py_ssize_t size, double *x, const double *highest, Work *work
) noexcept nogil:
    """Move x, from 0 to `highest`, until its steps stall or the work ends. Return its value."""
    cdef Mark mark = work.top[SCRATCH]
    cdef double *inverse = zeros(work, SCRATCH, size * size)
    cdef double *slopes = take(work, SCRATCH, 7 * size)
    if work.status:
        return INFINITY
    cdef double *direction = slopes + size
    cdef double *trial = slopes + 2 * size  # a point, and its slopes
    cdef double *found = slopes + 4 * size  # the same
    cdef double *bent = slopes + 6 * size
    cdef double value = function(size, x, slopes, data)
    cdef double fall, shorter, longer, length, new, best, along
    cdef int stalls = 0, _step, _
    cdef bint is_fresh = True
    cdef Py_ssize_t i
    for _step in range(0 if work.status else MAX_STEPS):
        fall = choose_direction(size, x, highest, slopes, inverse, is_fresh, direction)
        if fall > -1e-10 or not spend(work, 4.0 * size * size):
            break
        shorter, longer, length, best = 0, INFINITY, 1, value
        for _ in range(MAX_TRIALS):
            fall = along = 0
            for i in range(size):
                trial[i] = min(max(x[i] + length * direction[i], 0), highest[i])
                fall += slopes[i] * (trial[i] - x[i])
            new = function(size, trial, trial + size, data)
            if work.status:
                break
            if not new < min(value + 1e-4 * fall, best):
                longer = length
            else:
                best = new
                memcpy(found, trial, 2 * size * sizeof(double))
                for i in range(size):
                    along += trial[size + i] * (trial[i] - x[i]) * (0 < trial[i] < highest[i])
                if along >= 0.7 * fall:
                    break
                shorter = length
            length = 2 * length if longer == INFINITY else (shorter + longer) / 2
        stalls = stalls + 1 if value - best < 1e-7 * max(fabs(value), 1) else 0
        if best < value:
            is_fresh = learn(size, x, slopes, found, inverse, is_fresh, bent)
            memcpy(x, found, size * sizeof(double))
            memcpy(slopes, found + size, size * sizeof(double))
            value = best
        elif is_fresh:
            break
        else:
            is_fresh = True
        if stalls == 2 or work.status:
            break
    work.top[SCRATCH] = mark
    return value


cdef inline double choose_direction(
    Py_ssize_t size, const double *x, const double *highest, const double *slopes,
    const double *inverse, bint is_fresh, double *direction,
) noexcept nogil:
    """A step in the variables that no bound holds back. Return the slope along it."""
    cdef double fall = 0, longest = 0
    cdef Py_ssize_t i, j
    for i in range(size):
        direction[i] = 0
        if is_held(x[i], highest[i], slopes[i]):
            continue
        for j in range(0 if is_fresh else size):
            if not is_held(x[j], highest[j], slopes[j]):
                direction[i] -= inverse[i * size + j] * slopes[j]
        direction[i] -= slopes[i] * is_fresh
        longest = max(longest, fabs(direction[i]))
    for i in range(size):
        direction[i] *= min(1, (1 if is_fresh else 8) / max(longest, 1e-300))
        fall += direction[i] * slopes[i]
    return fall


cdef inline bint is_held(double x, double highest, double slope) noexcept nogil:
    return (x <= 0 and slope > 0) or (x >= highest and slope < 0)


cdef inline bint learn(
    Py_ssize_t size, double *x, double *slopes, const double *found, double *inverse, bint is_fresh,
    double *bent,
) noexcept nogil:
    """Update the inverse Hessian, using up x and slopes. Tell whether it is still to be made."""
    cdef double *step = x
    cdef double *change = slopes
    cdef double rise = 0, squares = 0, curved = 0
    cdef Py_ssize_t i, j
    for i in range(size):
        step[i] = found[i] - x[i]
        change[i] = found[size + i] - slopes[i] if step[i] else 0
        rise, squares = rise + step[i] * change[i], squares + change[i] * change[i]
    if not rise > 1e-14:
        return is_fresh
    for i in range(size if is_fresh else 0):
        for j in range(size):
            inverse[i * size + j] = rise / squares * (i == j)
    for i in range(size):
        bent[i] = 0
        for j in range(size):
            bent[i] += inverse[i * size + j] * change[j]
        curved += bent[i] * change[i]
    for i in range(size):
        for j in range(size):
            inverse[i * size + j] += (
                (1 + curved / rise) * step[i] * step[j] - bent[i] * step[j] - step[i] * bent[j]
            ) / rise
    return False
