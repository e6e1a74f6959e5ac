# One pass over a policy on one mesh: what is asked, and the steps that all kinds of mesh share.

from libc.math cimport INFINITY, ceil, fabs, floor

from safestock._kernels.serial.chain cimport (
    EXCESS,
    EXCESS_WITH_DEMAND,
    TAIL,
    TAIL_WITH_DEMAND,
    Chain,
    read,
)
from safestock._kernels.serial.increments cimport Demand, Machine, Mesh, last_cell, whole
from safestock._kernels.serial.lines cimport Boundary, Policy, Stage, trace
from safestock._kernels.serial.long_run cimport quiet_after


# A column of readings has these four for each shift of the levels. Then come, each for every
# stage: the mean shortfall, the level, and how far the nominal level is above that.
cdef enum:
    STOCKOUT, BACKLOG, MISS, UNFILLED, SERVICES

cdef enum:
    SHORT_BOUNDARY = 64  # periods, below which looking for an earlier end costs more than it saves

cdef struct Line:
    const Demand *demand
    Machine machine
    const Stage *stages
    Py_ssize_t size
    double shortage_cost

cdef struct Survey:  # one pass over a policy
    const Line *line
    const double *nominal
    const double *capacities
    const double *shifts  # of all levels; the first is 0
    Py_ssize_t shift_count, rows
    const double *needed  # not 0 for the rows of the first shift, and the later ones, that count
    bint by_level, by_capacity
    Py_ssize_t columns  # the value, then the derivatives
    Py_ssize_t most_pieces  # on a lattice; more are merged, at a loss of accuracy
    Mesh mesh  # on a lattice, each stage has its own cell


cdef inline double highest_level(const Survey *own, const Boundary *boundary) noexcept nogil:
    cdef double highest = 0
    cdef Py_ssize_t i
    for i in range(0 if boundary.stage else SERVICES):
        highest += own.needed[i] != 0
    if not highest:
        return 0
    highest = 0
    for i in range(own.shift_count):
        highest = max(highest, own.shifts[i])
    return boundary.periods[0].height + highest


cdef inline void trace_for(
    Survey *own, const Policy *policy, Boundary *boundary, double slope
) noexcept nogil:
    """Trace the boundary, less the periods so late that nothing happens in them."""
    cdef Mesh *mesh = &own.mesh
    cdef double most = INFINITY, reach, lag
    if not mesh.work.status and boundary.settled > boundary.all_rising + SHORT_BOUNDARY:
        # Lead times may have left the boundary behind its last line, and demand must lose that.
        lag = boundary.all_rising * slope / (slope - mesh.demand.table.mean)
        reach = policy.levels[boundary.stage] + slope * boundary.all_rising
        most = 2 * ceil(lag)
        if last_cell(mesh, slope, False) > 0:
            most += 2 * quiet_after(mesh, slope, whole(reach / mesh.unit))
    trace(own.line.stages, policy, boundary, most, mesh.work)


cdef inline bint needs_demand(const Survey *own, const Boundary *boundary) noexcept nogil:
    return boundary.stage == 0 and (own.needed[MISS] != 0 or own.needed[UNFILLED] != 0)


cdef inline void read_service(
    const Survey *own, const Chain *chain, double level, double tail_level, double weight,
    double tail_weight, double *values,
) noexcept nogil:
    cdef double backlog = 0
    if own.needed[STOCKOUT] and tail_weight:
        values[STOCKOUT] += tail_weight * read(chain, TAIL, tail_level)
    if own.needed[MISS] and tail_weight:
        values[MISS] += tail_weight * read(chain, TAIL_WITH_DEMAND, tail_level)
    if own.needed[BACKLOG] or own.needed[UNFILLED]:
        backlog = read(chain, EXCESS, level)
        values[BACKLOG] += weight * backlog
    if own.needed[UNFILLED]:
        values[UNFILLED] += weight / own.line.demand.table.mean * max(
            read(chain, EXCESS_WITH_DEMAND, level) - backlog, 0
        )


cdef inline bint is_whole(double cells) noexcept nogil:
    return fabs(cells - floor(cells + 0.5)) < 1e-9
