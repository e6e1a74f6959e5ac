# A period's basic quantities at one level S, and their derivatives in it, from a deficit's law.

from libc.math cimport floor
from libc.string cimport memset

from safestock._kernels.loss_table cimport LossTable, loss_at, read_evenly, tail_at
from safestock._kernels.reorder.cycle cimport Curve, Mesh, Setting, density_beside
from safestock._kernels.reorder.deficit cimport ATOM, MEAN, ORDER_RATE, RISE, TABLES
from safestock._kernels.work cimport SCRATCH, Mark, Work, spend, take


cdef enum:  # as in reorder/_problem/measures.py
    ON_HAND, BACKLOG, OPENING_STOCK, OPENING_BACKLOG, STOCKOUT, ORDERS, CURVE, RISEN, BASICS

cdef enum:
    SPARE_NODES = 6  # beyond the highest level, for interpolating

cdef struct Stock:
    const Setting *setting
    const Mesh *mesh
    const double *law
    double top  # the deficit up to which a curve is read from the tables


cdef inline double interpolate(const double *table, Py_ssize_t size, double x) noexcept nogil:
    """Through the six nearest entries."""
    cdef Py_ssize_t first = min(max(<Py_ssize_t>floor(x) - 2, 0), size - 6), i, j
    cdef double values[6]
    for i in range(6):
        values[i] = table[first + i]
    for i in range(1, 6):
        for j in range(5, i - 1, -1):
            values[j] -= values[j - 1]
    for i in range(4, -1, -1):
        values[i] += values[i + 1] * (x - first - i) / (i + 1)
    return values[0]


cdef inline double surplus(const Stock *own, bint closing, double level) noexcept nogil:
    """E(level - Z)+, with a demand added to Z if `closing`."""
    cdef const Mesh *mesh = own.mesh
    cdef const LossTable *table = &own.setting.table
    cdef const double *below = own.law + TABLES + 2 * closing * mesh.size
    cdef double x = level / mesh.step, alone = level
    cdef Py_ssize_t node = <Py_ssize_t>max(x, 0)
    if level <= 0:
        return 0
    if mesh.on_lattice:
        return below[mesh.size + node] + below[node] * (level - node * mesh.step)
    if closing and own.law[ATOM]:
        alone += loss_at(table, level) - table.mean
    return interpolate(below + mesh.size, mesh.size, x) + own.law[ATOM] * alone


cdef inline double chance_within(const Stock *own, bint closing, double level) noexcept nogil:
    """P(Z <= level), likewise."""
    cdef const Mesh *mesh = own.mesh
    cdef const double *below = own.law + TABLES + 2 * closing * mesh.size
    cdef double lattice = own.setting.lattice, alone = 1
    if level < 0:
        return 0
    if mesh.on_lattice:
        return below[<Py_ssize_t>(level / mesh.step + 1e-9)]
    if lattice:  # too fine to hold, so passing a level is passing the middle of its step
        level = (floor(level / lattice + 1e-9) + 0.5) * lattice
    if closing and own.law[ATOM]:
        alone -= tail_at(&own.setting.table, level * (1 + 1e-12))
    # The running sum up to a node is the distribution function half a step further on.
    cdef double rest = interpolate(below, mesh.size, level / mesh.step - 0.5) if level else 0
    return rest + own.law[ATOM] * alone


cdef inline Py_ssize_t piece_of(const Curve *curve, double level) noexcept nogil:
    cdef Py_ssize_t low = 0, high = curve.pieces - 1, middle
    while low < high:
        middle = (low + high + 1) // 2
        if curve.knots[middle] <= level:
            low = middle
        else:
            high = middle - 1
    return low


cdef inline double curve_at(const Curve *curve, double level) noexcept nogil:
    cdef Py_ssize_t piece = piece_of(curve, level)
    return curve.values[piece] + curve.slopes[piece] * (level - curve.knots[piece])


cdef inline void read_basics(
    const Stock *own, double level, bint with_curve, double *row
) noexcept nogil:
    cdef double opening = level - own.law[MEAN], closing = opening - own.setting.table.mean
    row[ON_HAND], row[OPENING_STOCK] = surplus(own, True, level), surplus(own, False, level)
    row[BACKLOG], row[OPENING_BACKLOG] = row[ON_HAND] - closing, row[OPENING_STOCK] - opening
    row[STOCKOUT] = 1 - chance_within(own, True, level)
    row[ORDERS], row[RISEN], row[CURVE] = own.law[ORDER_RATE], own.law[RISE], 0
    if with_curve:
        row[CURVE] = read_curve(own, level, False) + far_curve(own, level, False, 1)


cdef inline double charged_mean(const Stock *own) noexcept nogil:
    return own.law[MEAN] + own.setting.table.mean * (not own.setting.at_start)


cdef inline Py_ssize_t lowest_piece(const Stock *own, double level) noexcept nogil:
    """A hinge at the very top is still read from the nodes."""
    return piece_of(&own.setting.curve, level - own.top * (1 + 1e-9))


cdef inline double read_curve(const Stock *own, double level, bint as_slope) noexcept nogil:
    """As far down as the nodes reach, the curve is a line and a sum of hinges."""
    cdef const Curve *curve = &own.setting.curve
    cdef Py_ssize_t first = lowest_piece(own, level), piece
    cdef bint closing = not own.setting.at_start
    cdef double total = curve.slopes[first], turn, room
    if not as_slope:
        total = curve.values[first] + total * (level - charged_mean(own) - curve.knots[first])
    for piece in range(first + 1, piece_of(curve, level) + 1):
        turn, room = curve.slopes[piece] - curve.slopes[piece - 1], level - curve.knots[piece]
        if as_slope:
            total += turn * chance_within(own, closing, room)
        else:
            total += turn * surplus(own, closing, room)
    return total


cdef inline double far_weight(
    const Stock *own, double level, bint as_slope, double lag
) noexcept nogil:
    """What the hinges beyond the nodes add for each unit of E(Z - top)+.

    So far out, Z is one huge demand and `lag` times the mean of the rest.
    """
    cdef const Curve *curve = &own.setting.curve
    cdef const LossTable *table = &own.setting.table
    cdef double rest = lag * (charged_mean(own) - table.mean), total = 0, part, x
    cdef double nearest = loss_at(table, own.top - rest)
    cdef Py_ssize_t piece
    if nearest <= 1e-14 * table.mean or (own.setting.at_start and own.setting.constant == 0):
        return 0
    for piece in range(lowest_piece(own, level), 0, -1):
        x = level - curve.knots[piece] - rest
        part = -tail_at(table, x) if as_slope else loss_at(table, x)
        if not part:
            break
        total += (curve.slopes[piece] - curve.slopes[piece - 1]) * part / nearest
    return total


cdef inline double far_curve(
    const Stock *own, double level, bint as_slope, double lag
) noexcept nogil:
    cdef double excess = surplus(own, not own.setting.at_start, own.top) - own.top
    return max(excess + charged_mean(own), 0) * far_weight(own, level, as_slope, lag)


cdef inline void read_shifts(
    const Stock *own, double level, bint with_curve, bint with_stockout, double *row, Work *work
) noexcept nogil:
    """The right derivative of each basic quantity as s and S rise together."""
    memset(row, 0, BASICS * sizeof(double))
    row[ON_HAND] = chance_within(own, True, level)
    row[OPENING_STOCK] = chance_within(own, False, level)
    row[BACKLOG], row[OPENING_BACKLOG] = row[ON_HAND] - 1, row[OPENING_STOCK] - 1
    if with_curve:
        row[CURVE] = read_curve(own, level, True) + far_curve(own, level, True, 1)
    if with_stockout and level >= 0:
        row[STOCKOUT] = -closing_density(own, level, work)


cdef inline double closing_density(const Stock *own, double level, Work *work) noexcept nogil:
    """Spreading each of Z's masses over its cell keeps jumps of demand's density harmless."""
    cdef const double *below = own.law + TABLES
    cdef double step = own.mesh.step, total = 0
    cdef Py_ssize_t last = <Py_ssize_t>(level / step) + 1, j
    cdef Mark mark = work.top[SCRATCH]
    cdef double *tail = take(work, SCRATCH, 2 * (last + 1))
    if not spend(work, 40 * last):
        return 0
    read_evenly(
        &own.setting.table, level - (last + 0.5) * step, step, last + 1, 0, tail, tail + last + 1
    )
    cdef double positive = tail_at(&own.setting.table, 0), x = level / step - 0.5
    for j in range(min(last + 1, 2)):  # no demand at all leaves Z's own density
        tail[j] = min(tail[j], positive)
    total = interpolate(below, own.mesh.size, x + 0.01)
    total -= interpolate(below, own.mesh.size, x - 0.01)
    total *= (1 - positive) * 50 / step
    for j in range(1, last + 1):
        total += (below[j] - below[j - 1]) * (tail[last - j] - tail[last - j + 1]) / step
    work.top[SCRATCH] = mark
    total += below[0] * density_beside(own.setting, level, -1) if level else 0
    return total + own.law[ATOM] * density_beside(own.setting, level, 1)
