# Readings on discrete demand's own lattice, where levels and capacities may lie between cells.

from libc.math cimport INFINITY, ceil, fabs, floor, sqrt

from safestock._kernels.serial.chain cimport (
    EXCESS,
    TAIL,
    TAIL_WITH_DEMAND,
    Chain,
    chain_of,
    read,
    walk,
)
from safestock._kernels.serial.increments cimport LATTICE, Demand, Mesh, open_mesh, whole
from safestock._kernels.serial.lines cimport Boundary, Policy
from safestock._kernels.serial.survey cimport (
    BACKLOG,
    SERVICES,
    UNFILLED,
    Survey,
    highest_level,
    is_whole,
    needs_demand,
    read_service,
    trace_for,
)
from safestock._kernels.work cimport (
    SCRATCH,
    TOO_MUCH_WORK,
    UNSOLVED,
    Mark,
    Work,
    spend,
    take,
    zeros,
)


cdef enum:
    MAX_DIVISIONS = 1000  # of demand's step, to hold a fractional capacity
    BRACKET_AREA = 4_000_000  # cells of capacity times cells of demand; some 20 ms for each law
    WIDE = 30  # steps in a spread of demand from which a grid beats a lattice that does not fit


cdef inline void read_on_lattices(
    Survey *own, const Policy *policy, Boundary *boundary, double *values, double *slack
) noexcept nogil:
    """Every reading falls as capacity rises, so two lattices enclose one that fits neither."""
    cdef Mesh *mesh = &own.mesh
    cdef Work *work = mesh.work
    cdef Py_ssize_t mean = SERVICES * own.shift_count + boundary.stage, side, row
    cdef double cells[2]
    cdef double slopes[2]
    if work.status:
        return
    choose_lattices(own, boundary.slope, cells, slopes)
    cdef Py_ssize_t sides = 1 if slopes[0] == slopes[1] else 2
    cdef double *found = zeros(work, SCRATCH, 2 * own.rows) if sides == 2 else values
    for side in range(0 if work.status else sides):
        if cells[side] != mesh.unit:
            open_mesh(mesh, mesh.demand, mesh.machine, work, LATTICE, cells[side], mesh.floor)
        trace_for(own, policy, boundary, slopes[side])
        read_pieces(own, boundary, slopes[side], found + side * own.rows, slack)
    for row in range(mean if boundary.stage else 0, 0 if work.status or sides == 1 else mean + 1):
        values[row] += (found[row] + found[own.rows + row]) / 2
        slack[row] += fabs(found[row] - found[own.rows + row]) / 2


cdef inline void choose_lattices(
    const Survey *own, double slope, double *cells, double *slopes
) noexcept nogil:
    """Cells, and the nearest slopes below and above that are whole numbers of them."""
    cdef const Mesh *mesh = &own.mesh
    cdef const Demand *demand = mesh.demand
    cdef double step = demand.step, ratio = slope / step, below, above
    cdef Py_ssize_t parts
    cells[0] = cells[1] = mesh.machine.cell if mesh.machine.size else step
    slopes[0] = slopes[1] = slope
    if mesh.machine.size or slope >= mesh.end or is_whole(ratio):
        return
    cdef double width = min(mesh.end - demand.table.edges[0], 40 * demand.sd) + step
    cdef double area = max(min(slope, width), demand.spread) * width / (step * step)
    # An exact fit is worth all the work that is allowed; a ladder takes about 40 times its area.
    for parts in range(2, 1 + whole(min(sqrt(mesh.work.limit / 40 / area), MAX_DIVISIONS))):
        if fabs(ratio * parts - floor(ratio * parts + 0.5)) < 1e-13 * ratio * parts:
            cells[0] = cells[1] = step / parts
            return
    if demand.spread > WIDE * step:
        mesh.work.status = TOO_MUCH_WORK
    slopes[0], slopes[1] = 0, INFINITY
    for parts in range(1, 1 + whole(min(max(sqrt(BRACKET_AREA / area), 1), MAX_DIVISIONS))):
        below, above = floor(ratio * parts) * step / parts, ceil(ratio * parts) * step / parts
        if below > slopes[0] * (1 + 1e-14):
            cells[0], slopes[0] = step / parts, below
        if above < slopes[1] * (1 - 1e-14):
            cells[1], slopes[1] = step / parts, above
    if slopes[0] <= demand.table.mean * (1 + 1e-9) and not mesh.work.status:
        mesh.work.status = UNSOLVED


cdef inline void read_pieces(
    Survey *own, const Boundary *boundary, double slope, double *values, double *slack
) noexcept nogil:
    """Total demand passes a height just when it passes that height's floor.

    So levels and capacities may lie anywhere: a tail is that of the floored boundary, and an
    excess is the mean, over a lift u from 0 to 1 cell, of that of the lifted and floored boundary.
    """
    cdef Mesh *mesh = &own.mesh
    cdef Work *work = mesh.work
    cdef Py_ssize_t mean = SERVICES * own.shift_count + boundary.stage, piece, n, i
    cdef double unit = mesh.unit, low, high, before, floored, first, cells, part, level
    if work.status:
        return
    cdef double *cuts = take(work, SCRATCH, boundary.count + 3)
    cdef Py_ssize_t pieces = 0 if work.status else cut_lifts(own, boundary, cuts)
    cdef bint is_merged = pieces > own.most_pieces
    cdef Mark mark = work.top[SCRATCH]
    cdef Chain chain
    if is_merged:
        pieces = own.most_pieces
        for piece in range(pieces + 1):
            cuts[piece] = <double>piece / pieces
    for piece in range(pieces):
        low, high, chain = cuts[piece], cuts[piece + 1], chain_of(mesh, boundary)
        if work.status:
            return
        chain.slope = slope
        before = first = floor(boundary.periods[0].height / unit + low + 1e-9)
        for n in range(1, chain.count + 1):
            if not chain.links[n].is_random:
                floored = floor(boundary.periods[n].height / unit + low + 1e-9)
                chain.links[n].rise, before = max(floored - before, 0) * unit, floored
        walk(&chain, highest_level(own, boundary) + 2 * unit, needs_demand(own, boundary), False)
        if own.needed[SERVICES + boundary.stage]:
            values[mean] += (high - low) * read(&chain, EXCESS, 0)
            if is_merged:
                slack[mean] += (high - low) * (high - low) * unit
        for i in range(0 if boundary.stage else own.shift_count):
            cells = floor(own.shifts[i] / unit + 1e-9)
            part, level = max(own.shifts[i] / unit - cells, 0), (first + cells) * unit
            read_service(
                own, &chain, level + unit * min(max((part - low) / (high - low), 0), 1), level,
                high - low, low <= part + 1e-9 < high, values + SERVICES * i,
            )
            if is_merged:
                bound_merging(own, &chain, level, (high - low) * (high - low), slack + SERVICES * i)
                work.status = TOO_MUCH_WORK if part > 1e-9 else work.status
        work.top[SCRATCH] = mark


cdef inline void bound_merging(
    const Survey *own, const Chain *chain, double level, double share, double *slack
) noexcept nogil:
    """Lifting a boundary lowers an excess by no more than the lift times the tail."""
    cdef double lift = share * chain.mesh.unit
    slack[BACKLOG] += lift * read(chain, TAIL, level)
    if own.needed[UNFILLED]:
        slack[UNFILLED] += lift * read(chain, TAIL_WITH_DEMAND, level) / own.line.demand.table.mean


cdef inline Py_ssize_t cut_lifts(
    const Survey *own, const Boundary *boundary, double *cuts
) noexcept nogil:
    """Write 0, the lifts at which some height reaches a cell, and 1; return the pieces between."""
    cdef Py_ssize_t pieces = 1, n, i, j
    cdef double cells, lift
    cuts[0], cuts[1] = 0, 1
    for n in range(1 if own.mesh.machine.size else boundary.count + 1):
        cells = boundary.periods[n].height / own.mesh.unit
        if is_whole(cells) or not spend(own.mesh.work, 4 * pieces):
            continue
        lift, i = ceil(cells) - cells, 1
        while cuts[i] < lift - 2.5e-10:
            i += 1
        if cuts[i] > lift + 2.5e-10:
            pieces += 1
            for j in range(pieces, i, -1):
                cuts[j] = cuts[j - 1]
            cuts[i] = lift
    return pieces
