# One period's demand less the boundary's rise, counted in cells. There are three ways to count.

from libc.math cimport ceil, floor, log, sqrt

from safestock._kernels.loss_table cimport (
    LossTable,
    end_of,
    loss_at,
    read_counts,
    read_evenly,
    second_loss_at,
)
from safestock._kernels.memo cimport Memo
from safestock._kernels.work cimport KEPT, SCRATCH, Mark, Work, spend, take, zeros


cdef enum:
    # Discrete demand and rises, all in whole cells: nothing is approximated.
    LATTICE
    # Erlang or hyperexponential demand. Taking away a length takes away a Poisson number of
    # phases, so again nothing is approximated.
    PHASES
    # Any demand. Each increment is split between two nodes so as to keep its mean, and the last is
    # not split at all, which leaves an error in the square of the step.
    GRID
    # For the search alone: a lattice on which rises that fall between two cells are split, and a
    # grid on which discrete demand is blurred over one cell, so that costs have slopes.
    SPLIT_LATTICE, BLURRED_GRID

cdef enum:
    KEPT_INCREMENTS = 16  # a boundary has about two rises for each stage that sets it
    READ_WORK = 40  # multiply-adds that one look-up in the table is worth

cdef struct Demand:
    LossTable table
    double spread, sd
    double step  # between its values, if they are evenly spaced, else 0
    bint has_atoms  # that a grid cannot resolve
    double phase  # the mean of the phases of which it is a whole number, if any, else 0
    const double *phase_counts  # the chances of first_count, first_count + 1, ... phases
    Py_ssize_t first_count, counts
    Memo *memo

cdef struct Machine:  # a random capacity: what it adds to its mean, with the chances
    const double *offsets
    const double *chances
    Py_ssize_t size  # 0 for fixed capacities
    double cell, key  # the lattice that holds it and demand, or 0; a number that identifies it

cdef struct Increment:
    double rise, mean
    bint is_random, is_cut  # whether the arrays end before the law does
    Py_ssize_t first, size, nonzero
    # For j = first, first + 1, ...: P(X = j), P(X > j) and E(X - j)+, and P(X > j) before X was
    # split. The last has one more entry.
    double *pmf
    double *tail
    double *loss
    double *true_tail

cdef struct Mesh:
    const Demand *demand
    const Machine *machine
    Work *work
    int kind
    double unit, floor  # a cell's size; smaller chances are dropped
    double end  # where demand's tail falls below the floor
    Py_ssize_t made
    Increment increments[KEPT_INCREMENTS]


cdef inline void open_mesh(
    Mesh *mesh, const Demand *demand, const Machine *machine, Work *work, int kind, double unit,
    double least,
) noexcept nogil:
    cdef Py_ssize_t counts = demand.counts
    mesh.demand, mesh.machine, mesh.work, mesh.made = demand, machine, work, 0
    mesh.kind, mesh.unit, mesh.floor = kind, unit, least
    if kind == PHASES:
        while counts > 1 and demand.phase_counts[counts - 1] < 1e-5 * least:
            counts -= 1
        mesh.end = counts
    else:
        mesh.end = end_of(&demand.table, least)


cdef inline Py_ssize_t whole(double cells) noexcept nogil:
    """Far beyond any array, yet safe to add up."""
    return <Py_ssize_t>min(max(cells, -1e14), 1e14)


cdef inline double most_phases(double mean) noexcept nogil:
    """A Poisson count passes this with a chance below 1e-22."""
    return ceil(mean + 10 * sqrt(mean) + 25) if mean > 0 else 0


cdef inline double fewest_phases(const Mesh *mesh, double mean) noexcept nogil:
    return max(floor(mean - sqrt(2 * mean * (7 - log(mesh.floor)))), 0)


cdef inline Py_ssize_t first_cell(const Mesh *mesh, double rise, bint is_random) noexcept nogil:
    """No value of the increment is lower."""
    if is_random:
        rise += mesh.machine.offsets[mesh.machine.size - 1]
    if mesh.kind == PHASES:
        return whole(mesh.demand.first_count - most_phases(rise / mesh.unit))
    cdef double cells = (mesh.demand.table.edges[0] - rise) / mesh.unit
    return whole(floor(cells + 1e-6) if mesh.kind == LATTICE else floor(cells - 0.5))


cdef inline Py_ssize_t last_cell(const Mesh *mesh, double rise, bint is_random) noexcept nogil:
    """Higher values are rarer than the floor."""
    if is_random:
        rise = max(rise + mesh.machine.offsets[0], 0)
    if mesh.kind == PHASES:
        return whole(mesh.demand.first_count + mesh.end - 1 - fewest_phases(mesh, rise / mesh.unit))
    cdef double cells = (mesh.end - rise) / mesh.unit
    return whole(ceil(cells - 1e-6) if mesh.kind == LATTICE else ceil(cells + 0.5))


cdef inline double mean_cells(const Mesh *mesh, double rise) noexcept nogil:
    return (mesh.demand.table.mean - rise) / mesh.unit


cdef inline void fill(
    Mesh *mesh, double rise, bint is_random, Py_ssize_t first, Py_ssize_t count, double *tail,
    double *loss,
) noexcept nogil:
    """P(X > j) and E(X - j)+ for j = first, first + 1, ..., where X is not yet split."""
    cdef const Machine *machine = mesh.machine
    cdef Mark mark = mesh.work.top[SCRATCH]
    cdef double *part
    cdef Py_ssize_t i, j
    if not is_random:
        fill_one(mesh, rise, first, count, tail, loss)
        return
    part = take(mesh.work, SCRATCH, 2 * count)
    for j in range(count):
        tail[j] = loss[j] = 0
    for i in range(machine.size):
        fill_one(mesh, max(rise + machine.offsets[i], 0), first, count, part, part + count)
        if mesh.work.status:
            return
        for j in range(count):
            tail[j] += machine.chances[i] * part[j]
            loss[j] += machine.chances[i] * part[count + j]
    mesh.work.top[SCRATCH] = mark


cdef inline void fill_one(
    Mesh *mesh, double rise, Py_ssize_t first, Py_ssize_t count, double *tail, double *loss
) noexcept nogil:
    cdef const LossTable *table = &mesh.demand.table
    cdef double unit = mesh.unit, start = rise + first * unit, per_unit = 1 / unit
    cdef double before, second, after
    cdef Py_ssize_t j
    if not spend(mesh.work, READ_WORK * (count + 8) * (4 if mesh.kind == BLURRED_GRID else 1)):
        return
    if mesh.kind == PHASES:
        fill_phases(mesh, rise / unit, first, count, tail, loss)
    elif mesh.kind == BLURRED_GRID:
        before, second = loss_at(table, start - unit / 2), second_loss_at(table, start - unit / 2)
        for j in range(count):
            after = loss_at(table, start + (j + 0.5) * unit)
            tail[j], before = (before - after) * per_unit, after
            after = second_loss_at(table, start + (j + 0.5) * unit)
            loss[j], second = max(second - after, 0) * per_unit * per_unit, after
    else:
        read_evenly(table, start, unit, count, 1e-9 * mesh.demand.step, tail, loss)
        for j in range(count):
            loss[j] *= per_unit
        if mesh.kind != GRID and table.order > 1:
            read_counts(table, start, unit, count, tail)


cdef inline void fill_phases(
    Mesh *mesh, double mean, Py_ssize_t first, Py_ssize_t count, double *tail, double *loss
) noexcept nogil:
    cdef const Demand *demand = mesh.demand
    cdef Mark mark = mesh.work.top[SCRATCH]
    cdef double most = most_phases(mean), total = 1, above = 0, excess = 0
    cdef Py_ssize_t size = whole(most - fewest_phases(mesh, mean) + 1)
    cdef Py_ssize_t counts = <Py_ssize_t>mesh.end
    cdef Py_ssize_t lowest = whole(demand.first_count - most)
    cdef Py_ssize_t mode = whole(most - floor(mean)), i, j
    cdef double *taken = take(mesh.work, SCRATCH, size)  # the chances of most, most - 1, ...
    cdef double *pmf = zeros(mesh.work, SCRATCH, size + counts)
    if not spend(mesh.work, <double>size * (counts + READ_WORK)):
        return
    taken[mode] = 1
    for i in range(mode, 0, -1):
        taken[i - 1] = taken[i] * (mean / (most - i + 1))
        total += taken[i - 1]
    for i in range(mode, size - 1):
        taken[i + 1] = taken[i] * ((most - i) / mean)
        total += taken[i + 1]
    for j in range(counts):
        for i in range(size):
            pmf[i + j] += demand.phase_counts[j] / total * taken[i]
    for j in range(max(lowest + size + counts - 1 - first, 0), count):
        tail[j] = loss[j] = 0
    for i in range(size + counts - 2, max(first - lowest, 0) - 1, -1):
        above += pmf[i + 1]
        excess += above
        if lowest + i < first + count:
            tail[lowest + i - first], loss[lowest + i - first] = min(above, 1), excess
    for j in range(min(lowest - first, count)):
        tail[j], loss[j] = 1, excess + (lowest - first - j)
    mesh.work.top[SCRATCH] = mark


cdef inline Increment increment_of(
    Mesh *mesh, double rise, bint is_random, Py_ssize_t needed
) noexcept nogil:
    """The increment's law, at least as far as the cell `needed`."""
    cdef Increment law = Increment(0, 0, False, False, 0, 0, 0, NULL, NULL, NULL, NULL)
    cdef Py_ssize_t i, size
    cdef bint is_split = mesh.kind != LATTICE and mesh.kind != PHASES
    cdef double before = 1
    for i in range(min(mesh.made, KEPT_INCREMENTS)):
        law = mesh.increments[i]
        if abs(law.rise - rise) <= 1e-13 * rise and law.is_random == is_random:
            if not law.is_cut or needed < law.first + law.size:
                return law
    law.rise, law.is_random, law.mean = rise, is_random, mean_cells(mesh, rise)
    law.first, law.nonzero = first_cell(mesh, rise, is_random), 0
    size = max(last_cell(mesh, rise, is_random) - law.first + 1, 1)
    law.size = min(size, max(2 * (needed - law.first), 0) + 16)  # with room for the next step's
    law.is_cut, size = law.size < size, law.size
    law.pmf = take(mesh.work, KEPT, 4 * size + 2)
    if mesh.work.status:
        return law
    law.tail, law.loss, law.true_tail = law.pmf + size, law.pmf + 2 * size, law.pmf + 3 * size + 1
    fill(mesh, rise, is_random, law.first, size + 1, law.true_tail, law.loss)
    for i in range(size):
        law.tail[i] = law.loss[i] - law.loss[i + 1] if is_split else law.true_tail[i]
        law.tail[i] = max(min(law.tail[i], before), 0)  # rounding must not make the tail rise
        law.pmf[i], before = before - law.tail[i], law.tail[i]
        law.nonzero += law.pmf[i] > 0
    if not mesh.work.status:
        mesh.increments[mesh.made % KEPT_INCREMENTS] = law
        mesh.made += 1
    return law
