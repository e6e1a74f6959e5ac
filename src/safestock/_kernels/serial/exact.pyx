"""The exact method for lines and trees, from a table of demand to measures, levels and gaps."""

from libc.math cimport INFINITY, NAN, log
from libc.stdint cimport uintptr_t
from libc.string cimport memcpy, memset

import numpy as np

from safestock._kernels.loss_table cimport loss_table
from safestock._kernels.memo cimport Memo, close_memo, open_memo
from safestock._kernels.serial.gap_costs cimport Landscape, cheapest, level_for_target
from safestock._kernels.serial.gap_search cimport Search, descend, explore, flood, open_search
from safestock._kernels.serial.increments cimport BLURRED_GRID, GRID, SPLIT_LATTICE, Demand, Machine
from safestock._kernels.serial.lines cimport Stage
from safestock._kernels.serial.measures cimport COST, MEAN_BACKLOG, Effort, Output, Query, solve
from safestock._kernels.serial.survey cimport Line
from safestock._kernels.work cimport KEPT, POLL_WORK, Work, close_work, forgive, open_work, take

# Numbers held at once, 400 MB: the laws of a long boundary are all kept for its derivatives.
cdef double MAX_HELD = 5e7
# Times a search's usual work, which makes some five seconds.
cdef double MAX_OVERTIME = 20
# Under a tenth of a second, and mostly far less, as what the memo holds is charged too.
cdef double BATCH_WORK = 4.0 * POLL_WORK
# The periods that a search for gaps looks ahead, at most.
cdef double LOOK_AHEAD = 2000
HORIZON = int(LOOK_AHEAD)


cdef class Tables:
    """One law of demand, and the long-run shortfalls that have been found for it."""

    cdef Demand demand
    cdef Memo memo
    cdef const double[::1] packed, phase_counts

    def __cinit__(self):
        open_memo(&self.memo)

    def __init__(
        self, const double[::1] packed, double spread, double sd, double step, bint has_atoms,
        double phase, Py_ssize_t first_count, const double[::1] phase_counts,
    ):
        self.packed, self.phase_counts = packed, phase_counts
        self.demand = Demand(
            loss_table(&packed[0]), spread, sd, step, has_atoms, phase, &phase_counts[0],
            first_count, phase_counts.shape[0], &self.memo,
        )

    def __dealloc__(self):
        close_memo(&self.memo)


cdef class Solver:
    """All of a network but its levels and capacities. Threads may share it.

    Rows of `stages` are as `Stage` in lines.pxd, and `effort` is as `Effort` in measures.pxd, after
    the limit on all work. `machine` holds a random capacity's offsets and chances.
    """

    cdef Line line
    cdef Effort effort
    cdef double limit
    cdef Tables tables
    cdef const double[:, ::1] stages, machine

    def __init__(
        self, Tables tables, const double[:, ::1] stages, double shortage_cost, tuple effort,
        machine=None, double cell=0, double key=0,
    ):
        self.tables, self.stages = tables, stages
        self.line = Line(
            &tables.demand, Machine(NULL, NULL, 0, cell, key), <const Stage *>&stages[0, 0],
            stages.shape[0], shortage_cost,
        )
        if machine is not None:
            self.machine = machine
            self.line.machine = Machine(
                &self.machine[0, 0], &self.machine[1, 0], self.machine.shape[1], cell, key
            )
        self.limit = effort[0]
        self.effort = Effort(effort[1], effort[2], effort[3], effort[4], effort[5], effort[6])

    def solve(
        self, const double[::1] levels, const double[::1] capacities, const double[::1] shifts,
        const double[:, ::1] outputs, bint by_level, bint by_capacity,
    ):
        """Return a status, the relative error, and an array by (value, low, high), output, and
        then each shift of the levels followed by each derivative."""
        cdef Query query = Query(
            &levels[0], &capacities[0], &shifts[0], shifts.shape[0],
            <const Output *>&outputs[0, 0], outputs.shape[0], by_level, by_capacity, True,
        )
        cdef Py_ssize_t width = query.shift_count + (by_level + by_capacity) * self.line.size
        found = np.empty((3, query.output_count, width))
        cdef double[:, :, ::1] out = found
        cdef double roughness
        cdef Work work
        with nogil:
            roughness = self.answer(&query, width, &work, &out[0, 0, 0])
        return work.status, roughness, found

    def solve_each(
        self, const double[:, ::1] levels, const double[:, ::1] capacities,
        const double[:, ::1] outputs,
    ):
        """`solve` for the values at each row, until one fails or it is time to look for Ctrl-C.
        Return the last one's status, and the errors and arrays of all that were tried."""
        cdef double shift = 0, spent = 0
        cdef Query query = Query(
            NULL, NULL, &shift, 1, <const Output *>&outputs[0, 0], outputs.shape[0], False, False,
            True,
        )
        errors, found = np.empty(levels.shape[0]), np.empty((levels.shape[0], 3, outputs.shape[0]))
        cdef double[::1] roughness = errors
        cdef double[:, :, ::1] out = found
        cdef Py_ssize_t done = 0
        cdef Work work
        work.status = 0
        with nogil:
            while done < levels.shape[0] and spent < BATCH_WORK and not work.status:
                query.levels, query.capacities = &levels[done, 0], &capacities[done, 0]
                roughness[done] = self.answer(&query, 1, &work, &out[done, 0, 0])
                done, spent = done + 1, spent + work.spent
        return work.status, errors[:done], found[:done]

    cdef double answer(
        self, const Query *query, Py_ssize_t width, Work *work, double *out
    ) noexcept nogil:
        cdef Py_ssize_t cells = query.output_count * width, i
        cdef double roughness, least, most, value, error
        open_work(work, self.limit, MAX_HELD, True)
        roughness = solve(&self.line, query, &self.effort, work, out, out + cells)
        close_work(work)
        for i in range(cells):
            least, most = -INFINITY, INFINITY
            if i % width < query.shift_count:
                limits_of(query.outputs[i // width].measure, &least, &most)
            value, error = out[i], out[cells + i]
            out[i] = min(max(value, least), most)
            out[cells + i] = min(max(value - error, least), most)
            out[2 * cells + i] = min(max(value + error, least), most)
        return roughness

    cdef Landscape landscape(
        self, const double *capacities, Work *work, int target, double allowed, double guess
    ) noexcept nogil:
        cdef Landscape own
        cdef Py_ssize_t j
        memset(&own, 0, sizeof(Landscape))
        own.line, own.capacities, own.work = &self.line, capacities, work
        own.target, own.allowed = target, allowed
        own.guesses[0] = own.guesses[1] = guess
        for j in range(self.line.size):
            own.holding += self.line.stages[j].holding_cost
        own.penalty = own.holding + self.line.shortage_cost
        return own

    def rough_level(
        self, const double[::1] gaps, const double[::1] capacities, int target, double allowed,
        double guess, double unit, bint on_lattice, double limit,
    ):
        """The least first level on one mesh and the shortage's slope there, or None."""
        cdef Work work
        cdef double level, slope = 0
        cdef Landscape own = self.landscape(&capacities[0], &work, target, allowed, guess)
        with nogil:
            open_work(&work, limit, MAX_HELD, True)
            use_mesh(&own, unit, False, allowed)
            if on_lattice:
                own.kind = SPLIT_LATTICE
            level = level_for_target(&own, &gaps[0] + 1, &slope)
            close_work(&work)
        return None if work.status else (level, slope)

    def best_gaps(
        self, const double[::1] capacities, int target, double allowed, double guess,
        const double[:, ::1] starts, double unit, double cell, double gap_step, double level_step,
        const double[::1] work_allowed,
    ):
        """Return a status and the cheapest gaps. The last two rows of `starts` are each gap's
        scale and largest value. With a `cell`, gaps are multiples of `gap_step`. `work_allowed` is
        for exploring and for finishing."""
        cdef Work work
        cdef Search search
        cdef Landscape own = self.landscape(&capacities[0], &work, target, allowed, guess)
        cdef Py_ssize_t count = starts.shape[0] - 2, size = starts.shape[1]
        cdef double rarest = min(allowed, own.holding / own.penalty), enough
        cdef double coarsest = 1.01 * min(self.line.demand.sd, 8 * self.line.demand.spread)
        gaps = np.empty(size)
        cdef double[::1] found = gaps
        with nogil:
            open_work(&work, INFINITY, MAX_HELD, True)
            # Exploring takes some hundred evaluations, each with its derivatives.
            while 2 * unit <= coarsest:
                use_mesh(&own, unit, False, rarest)
                work.limit = work.spent + work_allowed[0] / 200
                cheapest(&own, &starts[0, 0], NULL)
                if not forgive(&work):
                    break
                unit *= 2
            use_mesh(&own, unit, False, rarest)
            enough = work_for(&own, &starts[0, 0], 200, work_allowed[0])
            if open_search(&search, &own, &starts[count, 0], &starts[count + 1, 0]):
                explore(&search, &starts[0, 0], count, enough)
            if not search.count and not work.status:
                descend(&search, &starts[0, 0], self.limit)
            if search.count:
                memcpy(&found[0], search.minima + 1, size * sizeof(double))
                if cell:
                    use_mesh(&own, cell, True, rarest)
                    own.level_step = level_step
                    # Enough for the neighbours of some eight points.
                    enough = work_for(&own, &found[0], 50 * min(size, 8), work_allowed[1])
                if not (cell and flood(&search, gap_step, enough, &found[0])):
                    use_mesh(&own, unit / 3, False, rarest)
                    search.count = 0
                    enough = work_for(&own, &found[0], 60, work_allowed[1])
                    if descend(&search, &found[0], enough):
                        memcpy(&found[0], search.minima + 1, size * sizeof(double))
                    search.count = 1
            close_work(&work)
        return work.status or not search.count, gaps


cdef double work_for(
    Landscape *own, const double *gaps, double evaluations, double usual
) noexcept nogil:
    """Where a mesh is dear, waiting beats a descent that is cut short."""
    cdef double before = own.work.spent
    own.work.limit = before + MAX_OVERTIME * usual / 10
    cheapest(own, gaps, NULL)
    forgive(own.work)
    return min(max((own.work.spent - before) * evaluations, usual), MAX_OVERTIME * usual)


cdef void use_mesh(Landscape *own, double unit, bint on_lattice, double rarest) noexcept nogil:
    """A lattice must tell near ties apart. A grid need only be good to a part in a million."""
    cdef const Demand *demand = own.line.demand
    cdef double headroom = INFINITY
    cdef Py_ssize_t j
    for j in range(own.line.size):
        headroom = min(headroom, own.capacities[j] - demand.table.mean)
    own.unit, own.level_step = unit, 0
    own.kind = SPLIT_LATTICE if on_lattice else BLURRED_GRID if demand.table.order == 1 else GRID
    own.floor, own.upstream_floor = (1e-13 * rarest, 1e-13) if on_lattice else (1e-7 * rarest, 1e-8)
    own.patience = min((demand.sd / headroom) ** 2 * -log(rarest), LOOK_AHEAD) + 16
    own.patience = min(8 * own.patience + 200, LOOK_AHEAD + 16) if on_lattice else own.patience


cdef void limits_of(double measure, double *least, double *most) noexcept nogil:
    if measure != COST:
        least[0] = 0
    if measure < COST and measure != MEAN_BACKLOG:
        most[0] = 1


cdef struct Objective:
    const Line *line
    const Effort *effort
    double limit, roughest
    Output output
    const double *levels
    const double *capacities
    const Py_ssize_t *places  # of each entry of x, among the levels and then the capacities
    bint by_level, by_capacity, polls


cdef double evaluate(unsigned n, const double *x, double *gradient, void *data) noexcept nogil:
    cdef const Objective *own = <Objective *>data
    cdef Work work
    open_work(&work, own.limit, MAX_HELD, own.polls)
    cdef double value = value_at(own, n, x, gradient, &work)
    close_work(&work)
    return value


cdef double value_at(
    const Objective *own, unsigned n, const double *x, double *gradient, Work *work
) noexcept nogil:
    cdef Py_ssize_t size = own.line.size, j
    cdef double *levels = take(work, KEPT, 6 * size + 2)
    if work.status:
        return NAN
    cdef double *capacities = levels + size
    cdef double *found = levels + 2 * size
    cdef double deficit = 0, shift = 0, least = -INFINITY, most = INFINITY, value
    cdef double mean = own.line.demand.table.mean
    memcpy(levels, own.levels, size * sizeof(double))
    memcpy(capacities, own.capacities, size * sizeof(double))
    for j in range(n):
        levels[own.places[j]] = x[j]
    for j in range(size):
        if not (abs(levels[j]) < 1e300 and capacities[j] * (1 - 1e-12) > mean):
            return INFINITY
        deficit = min(deficit, levels[j])
    # Below level 0 the measure goes on in a straight line, which leads an optimiser back.
    for j in range(size):
        levels[j] -= deficit
    cdef Query query = Query(
        levels, capacities, &shift, 1, &own.output, 1,
        own.by_level and (gradient != NULL or deficit < 0), own.by_capacity and gradient != NULL,
        False,
    )
    if not solve(own.line, &query, own.effort, work, found, found + 2 * size + 1) <= own.roughest:
        return NAN
    limits_of(own.output.measure, &least, &most)
    value = min(max(found[0], least), most)
    for j in range(size if deficit else 0):
        value += deficit * found[1 + j]
    for j in range(n if gradient else 0):
        gradient[j] = found[1 + own.places[j] - (0 if own.by_level else size)]
    return value


cdef class Function:
    """One measure as compiled code. It gives up where its relative error is above `roughest`."""

    cdef Objective objective
    cdef Solver solver
    cdef const double[::1] levels, capacities
    cdef const Py_ssize_t[::1] places

    def __init__(
        self, Solver solver, double measure, const double[::1] levels, const double[::1] capacities,
        const Py_ssize_t[::1] places, bint by_level, bint by_capacity, double roughest, bint polls,
    ):
        self.solver, self.levels, self.capacities, self.places = solver, levels, capacities, places
        self.objective = Objective(
            &solver.line, &solver.effort, solver.limit, roughest, Output(measure, 0), &levels[0],
            &capacities[0], &places[0], by_level, by_capacity, polls,
        )

    @property
    def address(self):
        return <uintptr_t>evaluate

    @property
    def data(self):
        return <uintptr_t>&self.objective
