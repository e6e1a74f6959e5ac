# The few quantities of which every measure is made, on one mesh, with their derivatives.

from libc.math cimport INFINITY, fabs, floor
from libc.string cimport memcpy

from safestock._kernels.serial.chain cimport (
    EXCESS,
    EXCESS_WITH_DEMAND,
    TAIL,
    TAIL_WITH_DEMAND,
    Chain,
    Slopes,
    chain_of,
    differentiate,
    read,
    walk,
)
from safestock._kernels.serial.increments cimport LATTICE, Demand, Mesh, open_mesh
from safestock._kernels.serial.lattices cimport read_on_lattices
from safestock._kernels.serial.lines cimport NOBODY, Boundary, Policy, outline, policy_of
from safestock._kernels.serial.survey cimport (
    BACKLOG,
    MISS,
    SERVICES,
    STOCKOUT,
    UNFILLED,
    Line,
    Survey,
    highest_level,
    is_whole,
    needs_demand,
    read_service,
    trace_for,
)
from safestock._kernels.work cimport KEPT, SCRATCH, Mark, Work, afford, refund, take


cdef inline void take_survey(
    Survey *own, int kind, double unit, double least, Work *work, double *values, double *slack
) noexcept nogil:
    """Add the readings, and what their error may be apart from a grid's, to [column, row]."""
    cdef const Line *line = own.line
    cdef Py_ssize_t size = line.size, rows = own.rows, means = SERVICES * own.shift_count, stage, j
    cdef Mark kept = work.top[KEPT]
    cdef Mark mark = work.top[SCRATCH]
    cdef Policy policy = policy_of(line.stages, size, own.nominal, own.capacities, work)
    cdef double started = work.spent, spent
    open_mesh(&own.mesh, line.demand, &line.machine, work, kind, unit, least)
    for stage in range(size):
        read_stage(own, &policy, own.nominal, stage, not line.demand.step, values, slack)
    if line.demand.step:
        spent = work.spent
        afford(work, (work.spent - started) * own.columns / 16)
        for j in range(own.columns - 1):
            refund(work, work.spent - started)
            read_step_up(own, j, values, slack)
        refund(work, work.spent - spent)
    elif own.by_level and not work.status:
        for stage in range(size):
            values[(1 + stage) * rows + means + 2 * size + stage] += 1
            if policy.owners[stage] != NOBODY:
                values[(1 + policy.owners[stage]) * rows + means + size + stage] += 1
                values[(1 + policy.owners[stage]) * rows + means + 2 * size + stage] -= 1
    work.top[KEPT], work.top[SCRATCH] = kept, mark


cdef inline void read_step_up(
    Survey *own, Py_ssize_t parameter, double *values, double *slack
) noexcept nogil:
    """Discrete demand's gradient: the change, per unit, as a parameter rises by one step."""
    cdef const Line *line = own.line
    cdef Work *work = own.mesh.work
    cdef Py_ssize_t size = line.size, stage = parameter % size, row, means = SERVICES
    cdef bint is_level = own.by_level and parameter < size
    cdef double step = line.demand.step
    cdef double *changes = values + (1 + parameter) * own.rows
    cdef double *errors = slack + (1 + parameter) * own.rows
    cdef Mark mark = work.top[SCRATCH]
    cdef double *moved = take(work, SCRATCH, size)
    if work.status or (not is_level and own.capacities[stage] == INFINITY):
        return
    memcpy(moved, own.nominal if is_level else own.capacities, size * sizeof(double))
    moved[stage] += step
    cdef const double *nominal = own.nominal
    cdef const double *capacities = moved
    if is_level:
        nominal, capacities = moved, own.capacities
    cdef Policy policy = policy_of(line.stages, size, nominal, capacities, work)
    while stage >= 0:  # only the stages that this one supplies can change
        read_stage(own, &policy, nominal, stage, False, changes, errors)
        for row in range(own.rows):
            if (row - means) % size == stage if row >= means else stage == 0:
                errors[row] += slack[row] + 4e-15 * fabs(values[row])
                changes[row], errors[row] = (changes[row] - values[row]) / step, errors[row] / step
        stage = <Py_ssize_t>line.stages[stage].parent
    work.top[SCRATCH] = mark


cdef inline void read_stage(
    Survey *own, const Policy *policy, const double *nominal, Py_ssize_t stage, bint with_slopes,
    double *values, double *slack,
) noexcept nogil:
    cdef const Line *line = own.line
    cdef Work *work = own.mesh.work
    cdef Py_ssize_t mean = SERVICES * own.shift_count + stage, row
    cdef bint is_needed = own.needed[SERVICES + stage] != 0
    cdef Mark mark = work.top[SCRATCH]
    if work.status:
        return
    values[mean + line.size] = policy.levels[stage]
    values[mean + 2 * line.size] = nominal[stage] - policy.levels[stage]
    for row in range(0 if stage else SERVICES):
        is_needed |= own.needed[row] != 0
    if not is_needed:
        return
    cdef Boundary boundary = outline(line.stages, policy, stage, work)
    if own.mesh.kind == LATTICE:
        read_on_lattices(own, policy, &boundary, values, slack)
    else:
        trace_for(own, policy, &boundary, boundary.slope)
        read_whole(own, &boundary, with_slopes and own.columns > 1, values, slack)
    if work.status:
        return
    # What the floor dropped. Without a period, nothing is ever short after production.
    for row in range(mean if stage else 0, mean + 1):
        if boundary.count or (row < mean and row % SERVICES >= MISS):
            slack[row] += 1e3 * own.mesh.floor * (
                line.demand.spread if row == mean or row % SERVICES == BACKLOG else 1
            )
    work.top[SCRATCH] = mark


cdef inline void read_whole(
    Survey *own, const Boundary *boundary, bint with_slopes, double *values, double *slack
) noexcept nogil:
    """On a grid or in phases, where a boundary is taken as it is."""
    cdef Mesh *mesh = &own.mesh
    cdef const Demand *demand = mesh.demand
    cdef Chain chain = chain_of(mesh, boundary)
    cdef Py_ssize_t mean = SERVICES * own.shift_count + boundary.stage, i
    cdef double level, tail_level, step = demand.step
    if mesh.work.status:
        return
    cdef double margin = step + 4 * mesh.unit * demand.has_atoms
    walk(&chain, highest_level(own, boundary) + margin, needs_demand(own, boundary), with_slopes)
    if own.needed[SERVICES + boundary.stage]:
        values[mean] += read(&chain, EXCESS, 0)
        if with_slopes:
            add_slopes(own, &chain, boundary, EXCESS, False, 1, values + mean)
    for i in range(0 if boundary.stage else own.shift_count):
        # Where demand has a lattice, passing a level means passing the point below it.
        level = tail_level = boundary.periods[0].height + own.shifts[i]
        if step:
            tail_level = (floor(level / step + 1e-9) + 0.5) * step
        read_service(own, &chain, level, tail_level, 1, 1, values + SERVICES * i)
        if own.needed[STOCKOUT] and (step or demand.has_atoms):
            slack[SERVICES * i + STOCKOUT] += blur(&chain, TAIL, tail_level)
        if own.needed[MISS] and (step or demand.has_atoms):
            slack[SERVICES * i + MISS] += blur(&chain, TAIL_WITH_DEMAND, tail_level)
    if with_slopes and boundary.stage == 0:
        if own.needed[STOCKOUT]:
            add_slopes(own, &chain, boundary, TAIL, True, 1, values + STOCKOUT)
        if own.needed[MISS]:
            add_slopes(own, &chain, boundary, TAIL_WITH_DEMAND, True, 1, values + MISS)
        if own.needed[BACKLOG]:
            add_slopes(own, &chain, boundary, EXCESS, True, 1, values + BACKLOG)
        if own.needed[UNFILLED]:
            level = 1 / demand.table.mean
            add_slopes(own, &chain, boundary, EXCESS_WITH_DEMAND, True, level, values + UNFILLED)
            add_slopes(own, &chain, boundary, EXCESS, True, -level, values + UNFILLED)


cdef inline void add_slopes(
    const Survey *own, const Chain *chain, const Boundary *boundary, int reading, bint at_level,
    double factor, double *value,
) noexcept nogil:
    cdef Slopes slopes = Slopes(NULL, NULL, own.rows, factor)
    if own.by_level:
        slopes.by_level = value + own.rows
    if own.by_capacity:
        slopes.by_capacity = value + (1 + own.by_level * own.line.size) * own.rows
    cdef Work *work = chain.mesh.work
    cdef double spent = work.spent, limit = work.limit
    work.limit = INFINITY  # a few times the work that was allowed for the value
    differentiate(
        chain, boundary, reading, boundary.periods[0].height if at_level else 0, at_level, &slopes
    )
    work.limit = limit
    refund(work, work.spent - spent)


cdef inline double blur(const Chain *chain, int reading, double level) noexcept nogil:
    """What every grid alike may miss of a tail of discrete demand."""
    cdef const Demand *demand = chain.mesh.demand
    cdef double unit = chain.mesh.unit, error = 0
    cdef bint is_off_lattice = False
    cdef Py_ssize_t n
    for n in range(1, chain.count + 1 if demand.step else 0):
        is_off_lattice |= not is_whole(chain.links[n].rise / demand.step)
    if not (is_off_lattice or demand.has_atoms):
        return 0
    cdef double near = mass_around(chain, reading, level, 2 * unit)
    if is_off_lattice:  # the boundary then counts for up to half a step more or less
        error += near / (4 * unit) * demand.step / 2
    if demand.has_atoms:  # one at the level shows as mass that does not grow with the window
        error += fabs(2 * near - mass_around(chain, reading, level, 4 * unit))
    return error


cdef inline double mass_around(
    const Chain *chain, int reading, double level, double reach
) noexcept nogil:
    return read(chain, reading, level - reach, False) - read(chain, reading, level + reach, False)
