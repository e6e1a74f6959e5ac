"""The boundary of a stage and its suppliers, as knots."""

from libc.math cimport INFINITY, floor

from safestock._kernels.serial.boundary cimport Line, lowest_line


def knots(const double[:, ::1] stages, const double[::1] levels, double[:, ::1] scratch):
    """Return the periods, the heights above levels[0], and the final slope.

    Rows of `stages` are (parent, lead time, capacity), and `scratch` has the same shape. Knots are
    every period until all lines rise, and then the four around each change of the lowest line.
    """
    cdef Py_ssize_t size = stages.shape[0], j, parent, active = 0, line = -1, following
    cdef Line *lines = <Line *>&scratch[0, 0]
    cdef double slope = INFINITY, last = 0, soonest, meeting, period
    for j in range(size):
        lines[j].first, lines[j].capacity = 0, stages[j, 2]
        if j:
            parent = <Py_ssize_t>(stages[j, 0] - stages[1, 0])
            lines[j].first = lines[parent].top + 1
            lines[j].capacity = min(lines[j].capacity, lines[parent].capacity)
        lines[j].top = lines[j].first + stages[j, 1]
        slope, last = min(slope, lines[j].capacity), max(last, lines[j].top)
    last += slope < INFINITY
    periods = [<double>j for j in range(<Py_ssize_t>last + 1)]

    for j in range(size if slope < INFINITY else 0):
        if line < 0 or height(lines, levels, j, last) < height(lines, levels, line, last):
            line = j
    while line >= 0:
        soonest, following = 1e15, -1
        for j in range(size):
            if lines[j].capacity < lines[line].capacity:
                meeting = last + (
                    height(lines, levels, j, last) - height(lines, levels, line, last)
                ) / (lines[line].capacity - lines[j].capacity)
                if meeting < soonest:
                    soonest, following = meeting, j
        for j in range(-1, 3 if following >= 0 else -1):
            if floor(soonest) + j > periods[len(periods) - 1]:
                periods.append(floor(soonest) + j)
        line = following
    heights = []
    for period in periods:
        heights.append(lowest_line(lines, &levels[0], size, period, &active) - levels[0])
    return tuple(periods), tuple(heights), slope


cdef double height(const Line *lines, const double[::1] levels, Py_ssize_t j, double period):
    return levels[j] + lines[j].capacity * (period - lines[j].top)
