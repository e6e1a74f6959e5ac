# The boundary: the lowest of one line for each stage, or a table of its knots.

from libc.math cimport INFINITY

cdef struct Line:
    double first, top, capacity  # in reach from period `first`; rising after period `top`


cdef inline double lowest_line(
    const Line *lines, const double *levels, Py_ssize_t stages, double period, Py_ssize_t *active
) noexcept nogil:
    """The boundary in this period; `active` gets the one stage that sets it, or -1 at a tie."""
    cdef double least = INFINITY, height
    cdef Py_ssize_t j
    for j in range(stages):
        if period >= lines[j].first:
            height = levels[j]
            if period > lines[j].top:
                height += lines[j].capacity * (period - lines[j].top)
            if height <= least:
                active[0] = j if height < least else -1
                least = height
    return least


cdef struct Knot:
    double period, value, slope  # the last knot's period is infinite

cdef inline double boundary_at(const Knot **knot, double period) noexcept nogil:
    """The boundary in a period no earlier than that of the last call; moves the knot along."""
    while knot[0][1].period <= period:
        knot[0] += 1
    if period == knot[0].period:  # the slope may be infinite
        return knot[0].value
    return knot[0].value + knot[0].slope * (period - knot[0].period)
