# Tables of the demand's density, from which long-run gradients take their weights. A table holds
# the averages over CELLS equal cells of [0, top], and then the density just above `top`.

from libc.math cimport ceil, floor, fmod

from safestock._kernels.lanes cimport (
    at_least, gather, positive_part, splat, vec, vfloor, vmin, where,
)
from safestock._kernels.loss_table cimport LossTable, cell_of, density_at, read_cell, tail_at
from safestock._kernels.work cimport SCRATCH, Work, take

# A table of 16 kB stays in the fastest cache; averaging over a cell errs as its width squared.
cdef enum:
    CELLS = 2048

cdef struct Masses:  # a lattice's in place of a density, per unit; laid out like the other tables
    double *table
    double top, step, per_cell, cells


cdef inline vec look_up(const double *table, double top, vec x) noexcept nogil:
    cdef double density = CELLS / top if top > 0 else 0
    cdef vec cell = vfloor(vmin(positive_part(x) * density, splat(CELLS - 1)))
    return gather(table, where(at_least(x, splat(top * (1 - 1e-9))), splat(CELLS), cell))


cdef inline void tabulate(
    const LossTable *demand, double top, bint sized, double *table
) noexcept nogil:
    """With `sized`, it is the density times x / top, which is mild even where the first is not."""
    cdef double width = max(top, 0) / CELLS, tail, loss, next_tail, next_loss, mass
    cdef Py_ssize_t cell = cell_of(demand, 0, -1), i
    read_cell(demand, cell, 0, &tail, &loss)
    for i in range(CELLS):
        cell = cell_of(demand, (i + 1) * width, cell)
        read_cell(demand, cell, (i + 1) * width, &next_tail, &next_loss)
        mass = tail - next_tail
        if sized and top < 1e-3 * demand.mean:  # differences of the loss would be all rounding
            mass *= (i + 0.5) / CELLS
        elif sized:
            mass = (loss - next_loss + width * (i * tail - (i + 1) * next_tail)) / top
        table[i] = max(mass, 0) / width if width else 0
        tail, loss = next_tail, next_loss
    table[CELLS] = density_at(demand, max(top, 0) * (1 + 1e-13))
    if table[CELLS] * demand.mean < 1e-9 * tail:  # rounding, where the density is nil
        table[CELLS] = 0


cdef inline Masses masses_up_to(
    const LossTable *demand, double top, double step, double most_cells, Work *work
) noexcept nogil:
    """A cell holds one multiple of `step`, unless that would make more than `most_cells`."""
    cdef double stride = max(ceil(top / step / most_cells), 1), tail = 1, next_tail, loss, edge
    cdef Masses own = Masses(NULL, top, step, 1 / (stride * step), ceil(top / step / stride))
    cdef Py_ssize_t cells = <Py_ssize_t>own.cells, cell = -1, i
    own.table = take(work, SCRATCH, cells + 1)
    if own.table:
        for i in range(cells):
            edge = ((i + 1) * stride - 0.5) * step
            cell = cell_of(demand, edge, cell)
            read_cell(demand, cell, edge, &next_tail, &loss)
            own.table[i], tail = max(tail - next_tail, 0) * own.per_cell, next_tail
        tail = tail_at(demand, top - step / 2) - tail_at(demand, top + step / 2)
        own.table[cells] = max(tail, 0) / step
    return own


cdef inline vec mass_at(const Masses *own, vec x) noexcept nogil:
    x = positive_part(x + own.step / 2)
    cdef vec cell = where(at_least(x, splat(own.top)), splat(own.cells), vfloor(x * own.per_cell))
    return gather(own.table, cell)


cdef inline void tabulate_stockouts(
    const LossTable *demand, double level, double gap, double spread, double *table
) noexcept nogil:
    """How fast more opening stock averts a stockout; `ZeroDemand` explains the second part."""
    cdef double chance = 1 - tail_at(demand, 0), width = spread / 16, cells, start
    cdef Py_ssize_t i
    tabulate(demand, level, False, table)
    if level > 0:
        for start in (level, fmod(level, gap) if gap else level):
            width = min(width, start) if start > 1e-9 * spread else width
        cells = max(floor(width * CELLS / level), 4)
        for i in range(<Py_ssize_t>cells if cells < CELLS else CELLS):
            table[i] += chance * (4 - 6 * (i + 0.5) / cells) * CELLS / (cells * level)
