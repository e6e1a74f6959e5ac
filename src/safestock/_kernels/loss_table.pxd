# Any law of demand, as the solvers see it: P(D > x) is a polynomial on each of many cells, 1 below
# them and 0 above. The loss E(D - x)+ is its exact integral, so differences of it lose nothing.

from libc.math cimport floor


cdef enum:
    SMOOTH_ORDER = 12  # coefficients in a cell; a law of atoms has one

# A row for each cell, with polynomials in u, which falls from 1 to -1 as x rises across the cell.
cdef enum:
    LOSS, SECOND_LOSS, COEFFICIENTS  # the loss, and its integral onwards, at the cell's right edge

cdef struct LossTable:
    Py_ssize_t cells, order, width
    const double *edges
    const double *rows
    double mean


cdef inline LossTable loss_table(const double *packed) noexcept nogil:
    """From what loss_tables.pyx made."""
    cdef LossTable table
    table.cells, table.order, table.mean = <Py_ssize_t>packed[0], <Py_ssize_t>packed[1], packed[2]
    table.width = COEFFICIENTS + 2 * table.order + 1
    table.edges, table.rows = packed + 3, packed + 4 + table.cells
    return table


cdef inline Py_ssize_t cell_of(const LossTable *table, double x, Py_ssize_t low) noexcept nogil:
    """The last edge at or below x, or -1. It is known not to come before `low`."""
    cdef Py_ssize_t high = table.cells, middle
    if low == high or table.edges[low + 1] > x:
        return low
    if low + 1 == high or table.edges[low + 2] > x:
        return low + 1
    while low < high:
        middle = (low + high + 1) // 2
        if table.edges[middle] <= x:
            low = middle
        else:
            high = middle - 1
    return low


cdef inline void read_cell(
    const LossTable *table, Py_ssize_t cell, double x, double *tail, double *loss
) noexcept nogil:
    """P(D > x) and E(D - x)+."""
    cdef const double *row = table.rows + cell * table.width
    cdef const double *own = row + COEFFICIENTS
    cdef double width, u, value, integral
    cdef int k
    if cell < 0:
        tail[0], loss[0] = 1, table.mean - x
    elif cell == table.cells:
        tail[0] = loss[0] = 0
    elif table.order == 1:
        tail[0], loss[0] = own[0], row[LOSS] + own[0] * (table.edges[cell + 1] - x)
    else:
        width = table.edges[cell + 1] - table.edges[cell]
        u = 2 * (table.edges[cell + 1] - x) / width - 1
        value, integral = 0, own[2 * SMOOTH_ORDER]
        for k in range(SMOOTH_ORDER - 1, -1, -1):
            value, integral = value * u + own[k], integral * u + own[SMOOTH_ORDER + k]
        tail[0], loss[0] = min(max(value, 0), 1), row[LOSS] + max(integral, 0)


cdef inline void read_evenly(
    const LossTable *table, double start, double step, Py_ssize_t count, double slack,
    double *tail, double *loss,
) noexcept nogil:
    """`read_cell` at start, start + step, ... An atom within `slack` above x is not beyond it."""
    cdef Py_ssize_t cell = -1, i
    for i in range(count):
        cell = cell_of(table, start + i * step + slack, cell)
        read_cell(table, cell, start + i * step, tail + i, loss + i)


cdef inline void read_counts(
    const LossTable *table, double start, double step, Py_ssize_t count, double *tail
) noexcept nogil:
    """The tails of a smoothed count law, which crosses each of its steps at the middle."""
    cdef Py_ssize_t cell = -1, i
    cdef double x, loss
    for i in range(count):
        x = floor(start + i * step + 1e-9) + 0.5
        cell = cell_of(table, x, cell)
        read_cell(table, cell, x, tail + i, &loss)


cdef inline double tail_at(const LossTable *table, double x) noexcept nogil:
    cdef double tail, loss
    read_cell(table, cell_of(table, x, -1), x, &tail, &loss)
    return tail


cdef inline double loss_at(const LossTable *table, double x) noexcept nogil:
    cdef double tail, loss
    read_cell(table, cell_of(table, x, -1), x, &tail, &loss)
    return loss


cdef inline double density_at(const LossTable *table, double x) noexcept nogil:
    """The density just above x, leaving out atoms."""
    cdef Py_ssize_t cell = cell_of(table, x, -1), k
    cdef double width, u, slope = 0
    if not 0 <= cell < table.cells:
        return 0
    width = table.edges[cell + 1] - table.edges[cell]
    u = 2 * (table.edges[cell + 1] - x) / width - 1
    for k in range(table.order - 1, 0, -1):
        slope = slope * u + k * table.rows[cell * table.width + COEFFICIENTS + k]
    return max(2 * slope / width, 0)


cdef inline double second_loss_at(const LossTable *table, double x) noexcept nogil:
    """The integral of the loss from x on, which is half of E((D - x)+)^2."""
    cdef Py_ssize_t cell = cell_of(table, x, -1), k
    cdef const double *row = table.rows + max(cell, 0) * table.width
    cdef double start = max(x, table.edges[0]), below, length, u, power = 1, sign = 1, total = 0
    below = (start - x) * (table.mean - (start + x) / 2)
    cell = max(cell, 0)
    if cell == table.cells:
        return below
    length = table.edges[cell + 1] - start
    u = 2 * length / (table.edges[cell + 1] - table.edges[cell]) - 1
    for k in range(table.order + 1):
        power, sign = power * u, -sign
        total += row[COEFFICIENTS + table.order + k] * (power - sign) / (k + 1)
    total *= (table.edges[cell + 1] - table.edges[cell]) / 2
    return below + row[SECOND_LOSS] + length * row[LOSS] + total


cdef inline double end_of(const LossTable *table, double chance) noexcept nogil:
    """The first edge that demand passes with no more than this chance."""
    cdef Py_ssize_t low = 0, high = table.cells, middle
    cdef double tail, loss
    while low < high:
        middle = (low + high) // 2
        read_cell(table, middle, table.edges[middle], &tail, &loss)
        if tail <= chance:
            high = middle
        else:
            low = middle + 1
    return table.edges[low]
