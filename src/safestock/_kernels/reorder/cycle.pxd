# What the inventory position does between two orders: partial sums of demand, up to the gap S - s.

from libc.math cimport ceil, floor, pow
from libc.string cimport memcpy

from safestock._kernels.convolution cimport PAD, convolve, dot
from safestock._kernels.loss_table cimport LossTable, density_at, read_evenly, tail_at
from safestock._kernels.memo cimport Memo
from safestock._kernels.series cimport (
    CELL,
    Complex,
    Series,
    get,
    invert,
    noise,
    plus,
    put,
    real,
    series_of,
    times,
    transform,
)
from safestock._kernels.work cimport KEPT, SCRATCH, Mark, Work, spend, take, zeros


cdef enum:
    # Up to here direct sums are as quick as transforms, and they keep a small chance's digits.
    MAX_DIRECT = 200

cdef struct Curve:  # a piecewise-linear cost of the stock level; `pieces` is 0 without one
    const double *knots
    const double *values
    const double *slopes
    Py_ssize_t pieces

cdef struct Setting:  # as in reorder/_problem/case.py
    LossTable table
    double lattice, spread, cover
    bint has_atoms  # that a grid cannot resolve
    Py_ssize_t constant  # the lead time, or -1
    const double *late  # the chances that the delay exceeds 0, 1, ... periods
    const double *service
    Py_ssize_t late_count, service_count, servers
    Curve curve
    bint at_start
    Memo *memo

cdef struct Mesh:
    # The position is followed on steps `ratio` times finer than the stock, which lets the gap be
    # far smaller than S. It orders beyond the node `last`, or if that is 0 after any demand.
    double step, gap
    Py_ssize_t size, ratio, last
    bint on_lattice

cdef struct Threshold:
    # The last node's mass counts `share` times. Since demand may have a kink or an atom there,
    # `exact` is added for a single demand, so that its part is the true one.
    double share, exact

cdef struct Cycle:
    Py_ssize_t size, rows
    double zero  # the chance of no demand, where that is an atom beside a grid
    double *masses  # of one demand
    double *visits  # the mean periods of a cycle that start at each node
    double *sums  # a row for each t: the law of t demands
    Threshold threshold


cdef inline Mesh lattice_mesh(const Setting *setting, double gap, Py_ssize_t size) noexcept nogil:
    cdef double last = floor(gap / setting.lattice + 1e-9)
    return Mesh(setting.lattice, last * setting.lattice, size, 1, <Py_ssize_t>last, True)


cdef inline Mesh fitted_mesh(const Setting *setting, double gap, double step) noexcept nogil:
    """With about this step and a node at the gap, so that errors go as the square of the step."""
    if setting.lattice:
        gap = (floor(gap / setting.lattice + 1e-9) + 0.5) * setting.lattice
    if gap < 1e-12 * min(step, setting.spread):
        return Mesh(step, 0, 0, 1, 0, False)
    cdef double ratio = ceil(min(2 * step / gap, 1e15)), last = ceil(gap * ratio / step - 1e-9)
    return Mesh(ratio * gap / last, gap, 0, <Py_ssize_t>ratio, <Py_ssize_t>last, False)


cdef inline double *masses_of(
    const Setting *setting, double step, Py_ssize_t size, bint on_lattice, Work *work
) noexcept nogil:
    """Demand on multiples of `step`, each value split between two so as to keep its mean.

    One more entry holds the mean tail over the last cell. PAD zeros come before.
    """
    cdef const LossTable *table = &setting.table
    cdef double *masses = zeros(work, SCRATCH, size + 1 + PAD)
    cdef Mark mark = work.top[SCRATCH]
    cdef double *tail = take(work, SCRATCH, 3 * (size + 1))
    cdef double *loss = tail + size + 1
    cdef double before = 1, mean, per_step = 1 / step
    cdef bint by_tails = on_lattice or step < 1e-6 * table.mean  # where losses would only round
    cdef Py_ssize_t j
    if not spend(work, 40 * size):
        return NULL
    masses += PAD
    read_evenly(table, step / 2 * by_tails, step, size + 1, 0, tail, loss)
    for j in range(size):
        mean = tail[j] if by_tails else (loss[j] - loss[j + 1]) * per_step
        masses[j], masses[size], before = before - mean, before, mean
    work.top[SCRATCH] = mark
    return masses


cdef inline Cycle cycle_of(const Setting *setting, const Mesh *mesh, Work *work) noexcept nogil:
    cdef Cycle own = Cycle(mesh.last + 1, 0, 0, NULL, NULL, NULL, Threshold(1, 0))
    cdef Py_ssize_t size = own.size
    own.masses = masses_of(setting, mesh.step / mesh.ratio, size, mesh.on_lattice, work)
    own.visits = take(work, SCRATCH, size)
    if work.status:
        return own
    if not mesh.on_lattice:
        own.zero = 1 - tail_at(&setting.table, 0)
        if mesh.last:
            own.threshold.share = 0.5
            own.threshold.exact = own.masses[size] - own.masses[mesh.last] / 2 - tail_at(
                &setting.table, mesh.gap * (1 + 1e-12)
            )
        else:
            own.masses[0] = own.zero
    count_visits(own.masses, size, own.visits, work)
    return own


cdef inline void count_visits(
    const double *masses, Py_ssize_t size, double *visits, Work *work
) noexcept nogil:
    """The terms of 1 / (1 - demand)."""
    cdef Mark mark = work.top[SCRATCH]
    cdef double staying = 1 / (1 - masses[0])
    cdef Series series
    cdef Complex z
    cdef double *spectrum
    cdef Py_ssize_t j
    if size <= MAX_DIRECT:
        spectrum = take(work, SCRATCH, size)  # the visits, the newest first
        for j in range(size if spend(work, size * (size / 2 + 40)) else 0):
            visits[j] = staying * ((j == 0) + dot(masses + 1, spectrum + size - j, j))
            spectrum[size - 1 - j] = visits[j]
    else:
        series = series_of(size, work)
        spectrum = take(work, SCRATCH, CELL * series.cells)
        transform(&series, masses, size, spectrum)
        for j in range(0 if work.status else series.cells):
            z = plus(real(1), -1, get(spectrum, j))
            put(spectrum, j, reciprocal(z))
        invert(&series, spectrum, visits)
    work.top[SCRATCH] = mark


cdef inline Complex reciprocal(Complex z) noexcept nogil:
    return Complex(z.re / (z.re * z.re + z.im * z.im), -z.im / (z.re * z.re + z.im * z.im))


cdef inline void add_up(Cycle *own, Py_ssize_t most, Work *work) noexcept nogil:
    """Fill in the sums of 0 to `most` demands, or until one has left the nodes."""
    cdef Py_ssize_t size = own.size, room = 8, j
    cdef Series series
    cdef double *demand = NULL
    cdef double *row
    cdef double inside = 1, before = 1
    own.rows, own.sums = 1, zeros(work, KEPT, room * size + PAD)
    if size > MAX_DIRECT:
        series = series_of(size, work)
        demand = take(work, SCRATCH, 3 * CELL * series.cells)
        transform(&series, own.masses, size, demand)
        for j in range(0 if work.status else series.cells):
            put(demand, series.cells + j, real(1))
    else:
        demand = zeros(work, SCRATCH, size + 2 * PAD)
        if demand:
            memcpy(demand + PAD, own.masses, size * sizeof(double))
    if work.status:
        return
    own.sums[0] = 1
    while own.rows <= most and before > 10 * noise():  # a wider gap may reach the next too
        if own.rows == room:
            row, room = own.sums, min(2 * room, most + 1)
            own.sums = take(work, KEPT, room * size + PAD)
            if own.sums:
                memcpy(own.sums, row, own.rows * size * sizeof(double))
        if not spend(work, size * (10 if size > MAX_DIRECT else size / 2 + 10)):
            return
        row = own.sums + own.rows * size
        if size <= MAX_DIRECT:
            convolve(demand + PAD, size, row - size, size, 0, size, row)
        else:
            for j in range(series.cells):
                put(demand, series.cells + j, times(get(demand, j), get(demand, series.cells + j)))
                put(demand, 2 * series.cells + j, get(demand, series.cells + j))
            invert(&series, demand + 2 * CELL * series.cells, row)
        before, inside, own.rows = inside, 0, own.rows + 1
        for j in range(size):
            inside += row[j]


cdef inline double last_visits(const Cycle *own, Threshold threshold) noexcept nogil:
    return threshold.share * own.visits[own.size - 1] + threshold.exact / (1 - own.zero) ** 2


cdef inline double last_of_sum(const Cycle *own, Py_ssize_t t, Threshold threshold) noexcept nogil:
    cdef double alone = t * pow(own.zero, t - 1) if t else 0  # all but one demand are 0
    return threshold.share * own.sums[(t + 1) * own.size - 1] + alone * threshold.exact


cdef inline double total_of(const double *row, Py_ssize_t size, double last) noexcept nogil:
    """With `last` in place of the last entry."""
    cdef Py_ssize_t j
    for j in range(size - 1):
        last += row[j]
    return last


cdef inline double density_beside(const Setting *setting, double x, double side) noexcept nogil:
    return density_at(&setting.table, x * (1 + side * 1e-12))


cdef inline Threshold widening(
    const Setting *setting, const Mesh *mesh, const Cycle *own, double side
) noexcept nogil:
    """How the threshold changes for each unit by which the gap grows, on one side of it."""
    cdef double density = density_beside(setting, mesh.gap, side), step = mesh.step / mesh.ratio
    if not mesh.last:
        return Threshold(0, density)
    return Threshold(1 / step, density - own.masses[mesh.last] / step)
