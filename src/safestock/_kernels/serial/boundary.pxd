# Reading a piecewise linear boundary period by period.

cdef struct Knot:
    double period, value, slope  # the last knot's period is infinite

cdef inline double boundary_at(const Knot **knot, double period) noexcept nogil:
    """The boundary in a period no earlier than that of the last call; moves the knot along."""
    while knot[0][1].period <= period:
        knot[0] += 1
    if period == knot[0].period:  # the slope may be infinite
        return knot[0].value
    return knot[0].value + knot[0].slope * (period - knot[0].period)
