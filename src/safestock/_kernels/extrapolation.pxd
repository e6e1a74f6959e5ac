# Romberg's extrapolation to a step of zero, from grids that each halve the step.

from libc.math cimport M_PI, fabs, hypot

from safestock._kernels.loss_table cimport LossTable, cell_of, density_at, read_cell


cdef enum:
    HISTORY = 4  # grids that are used
    MAX_PROBED = 4096  # cells; a tail that goes on from there is thin or smooth


cdef inline double irregularity(const LossTable *table, double step) noexcept nogil:
    """By what share of itself a grid's error depends on where its nodes fall.

    This is the size of demand's characteristic function at 2 pi / step, which is how far the mean
    place of demand within a cell can be from the middle.
    """
    cdef double offsets[2]
    cdef double start, x = 0, tail = 1, loss = 0, total
    cdef Py_ssize_t cell, side, j
    for side in range(2):
        start, cell, total = table.edges[0] - step * (0.3 + side / 4.0), -1, 0
        for j in range(MAX_PROBED):
            x = start + j * step
            cell = cell_of(table, x, cell)
            read_cell(table, cell, x, &tail, &loss)
            total += tail
            if tail < 1e-6:
                break
        total += (loss - table.mean + start) / step + step * density_at(table, x) / 12
        offsets[side] = total - (1 + tail) / 2
    return M_PI * hypot(offsets[0], offsets[1])


cdef inline double extrapolate(
    const double *values, int count, double irregular, double *error
) noexcept nogil:
    """From three or four values, the coarsest first, whose error goes as the square of the step.

    A kink between two nodes adds a term with no pattern, so two extrapolations may agree by
    chance. Unless the `irregularity` is small, the error takes in earlier differences as well.
    """
    cdef double once[HISTORY - 1]
    cdef double twice[HISTORY - 2]
    cdef double last = fabs(values[count - 1] - values[count - 2])
    cdef int i
    for i in range(count - 1):
        once[i] = values[i + 1] + (values[i + 1] - values[i]) / 3
    for i in range(count - 2):
        twice[i] = once[i + 1] + (once[i + 1] - once[i]) / 15
    if count == 3:
        error[0] = fabs(once[1] - once[0]) + last / 16
    else:
        error[0] = 2 * fabs(twice[1] - twice[0]) + min(
            fabs(once[2] - once[1]) / 2 + fabs(once[1] - once[0]) / 32,
            fabs(once[2] - once[1]) / 64 + 2 * irregular * last,
        )
    return twice[count - 3]
