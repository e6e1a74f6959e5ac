"""The exact method for (s, S) systems, from a table of demand to measures and best levels."""

from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport uintptr_t
from libc.string cimport memcpy

import numpy as np

from safestock._kernels.loss_table cimport loss_table
from safestock._kernels.memo cimport Memo, close_memo, open_memo
from safestock._kernels.reorder.cycle cimport (
    Curve,
    Cycle,
    Mesh,
    Setting,
    cycle_of,
    fitted_mesh,
    last_visits,
    lattice_mesh,
)
from safestock._kernels.reorder.deficit cimport (
    MEAN,
    ORDER_RATE,
    RISE,
    WITH_ATOM,
    Spectra,
    deficits,
    law_size,
    spectra_of,
    tabulate,
)
from safestock._kernels.reorder.levels cimport Aim, Point, best_in_table, best_level
from safestock._kernels.reorder.measures cimport solve
from safestock._kernels.reorder.query cimport SHARE, Direction, Effort, Measure, Query
from safestock._kernels.reorder.stock cimport SPARE_NODES
from safestock._kernels.series cimport CELL, terms_for, transform
from safestock._kernels.work cimport SCRATCH, UNSTABLE, Work, close_work, open_work, take, zeros

# Numbers held at once, 400 MB.
cdef double MAX_HELD = 5e7


cdef class Solver:
    """All of a system but its policy, and the laws that have been found. Threads may share it.

    `effort` is the limit on all work and then as `Effort` in query.pxd. Rows of `measures` are
    as `Measure` there, and `aim` is as `Aim` in levels.pxd. Most methods return a status first.
    """

    cdef Setting setting
    cdef Memo memo
    cdef tuple arrays

    def __cinit__(self):
        open_memo(&self.memo)

    def __init__(
        self, packed, double lattice, double spread, double cover, bint has_atoms,
        Py_ssize_t constant, late, service, Py_ssize_t servers, tuple curve, bint at_start,
    ):
        self.arrays = packed, late, service, curve
        self.setting = Setting(
            loss_table(start_of(packed)), lattice, spread, cover, has_atoms, constant, NULL, NULL,
            0, 0, servers, Curve(NULL, NULL, NULL, 0), at_start, &self.memo,
        )
        if constant < 0:
            self.setting.late, self.setting.late_count = start_of(late), len(late)
            self.setting.service, self.setting.service_count = start_of(service), len(service)
        if curve:
            self.setting.curve = Curve(
                start_of(curve[0]), start_of(curve[1]), start_of(curve[2]), len(curve[2])
            )

    def __dealloc__(self):
        close_memo(&self.memo)

    def solve(
        self, double reorder_point, double order_up_to, const double[:, ::1] measures,
        directions, tuple effort,
    ):
        """Also the relative error, and an array by measure, by (value, low, high), and then the
        value followed by each derivative."""
        cdef Effort own = effort_of(effort)
        cdef Work work
        cdef Query query = Query(
            &self.setting, &own, <const Measure *>&measures[0, 0], NULL, measures.shape[0], 0,
            True, &work,
        )
        if directions is not None:
            query.directions = <const Direction *>start_of(directions.ravel())
            query.direction_count = len(directions)
        cdef Py_ssize_t width = 1 + query.direction_count, i, j
        found = np.empty((query.count, 3, width))
        cdef double[:, :, ::1] out = found
        cdef double limit = effort[0], roughness, least, most
        cdef double *values
        cdef double *errors
        with nogil:
            open_work(&work, limit, MAX_HELD, True)
            values = take(&work, SCRATCH, query.count * width)
            errors = take(&work, SCRATCH, query.count * width)
            roughness = solve(&query, reorder_point, order_up_to, values, errors)
            for i in range(0 if work.status else query.count):
                for j in range(width):
                    least, most = -INFINITY if j else 0, INFINITY
                    if j == 0 and query.measures[i].kind == SHARE:
                        most = 1
                    out[i, 0, j] = values[i * width + j]
                    out[i, 1, j] = max(values[i * width + j] - errors[i * width + j], least)
                    out[i, 2, j] = min(values[i * width + j] + errors[i * width + j], most)
            close_work(&work)
        return work.status, roughness, found

    cdef Mesh mesh(self, double gap, double step) noexcept nogil:
        if step == self.setting.lattice:
            return lattice_mesh(&self.setting, gap, 0)
        return fitted_mesh(&self.setting, gap, step)

    def visits(self, double gap, double step):
        """Also the step that was fitted to the gap, and a cycle's mean periods at its multiples."""
        cdef Mesh mesh = self.mesh(gap, step)
        visits = np.empty(mesh.last + 1)
        cdef double[::1] out = visits
        cdef Work work
        cdef Cycle cycle
        with nogil:
            open_work(&work, INFINITY, MAX_HELD, True)
            cycle = cycle_of(&self.setting, &mesh, &work)
            if not work.status:
                memcpy(&out[0], cycle.visits, cycle.size * sizeof(double))
                out[mesh.last] = last_visits(&cycle, cycle.threshold)
            close_work(&work)
        return work.status, mesh.step / mesh.ratio, np.maximum(visits, 0, out=visits)

    def best_level(self, double gap, double top, double step, const double[::1] aim, double limit):
        """Also the fields of a `Point`, or None if the best S may lie above `top`."""
        cdef Mesh mesh = self.mesh(gap, step)
        cdef Work work
        cdef Point point
        cdef const double *law
        cdef const Aim *own = <const Aim *>&aim[0]
        cdef bint is_found = False
        mesh.size = terms_for(top / mesh.step + SPARE_NODES)
        with nogil:
            open_work(&work, limit, MAX_HELD, True)
            law = deficits(&self.setting, &mesh, WITH_ATOM, &work)
            if law:
                is_found = best_level(&self.setting, &mesh, law, own, &point, &work)
            close_work(&work)
        return work.status, fields_of(&point) if is_found else None

    def best_level_from(
        self, const double[::1] masses, double step, double mean, double order_rate, double rise,
        const double[::1] aim,
    ):
        """The same from a deficit's masses on multiples of `step`."""
        cdef Mesh mesh = Mesh(step, 0, masses.shape[0], 1, 0, step == self.setting.lattice)
        cdef Work work
        cdef Point point
        cdef Spectra spectra
        cdef double *law
        cdef double *opening
        cdef const Aim *own = <const Aim *>&aim[0]
        cdef bint is_found = False
        with nogil:
            open_work(&work, INFINITY, MAX_HELD, True)
            spectra = spectra_of(&self.setting, &mesh, 0, &work)
            law = zeros(&work, SCRATCH, law_size(&mesh))
            opening = take(&work, SCRATCH, CELL * spectra.series.cells)
            transform(&spectra.series, &masses[0], mesh.size, opening)
            if not work.status:
                law[MEAN], law[ORDER_RATE], law[RISE] = mean, order_rate, rise
                tabulate(&spectra, opening, 1, law)
                is_found = best_level(&self.setting, &mesh, law, own, &point, &work)
            close_work(&work)
        return work.status, fields_of(&point) if is_found else None

    def best_in_table(self, const double[::1] aim, Py_ssize_t rows, double limit):
        """Also the best gap and S of all, in steps of the lattice; see levels.pxd."""
        cdef Work work
        cdef Py_ssize_t policy[2]
        cdef double top = self.setting.cover
        cdef const Aim *own = <const Aim *>&aim[0]
        cdef int wanting = 1
        policy[0] = policy[1] = 0
        with nogil:
            open_work(&work, limit, MAX_HELD, True)
            while wanting:
                wanting = best_in_table(&self.setting, own, rows, top, policy, &work)
                top, rows = top * (1 + (wanting == 1)), rows * (1 + (wanting == 2))
            close_work(&work)
        return work.status, None if work.status else (policy[0], policy[1])


cdef const double *start_of(const double[::1] numbers):
    return &numbers[0] if numbers.shape[0] else NULL


cdef Effort effort_of(tuple effort):
    return Effort(effort[1], effort[2], effort[3], effort[4], effort[5])


cdef tuple fields_of(const Point *point):
    return (
        point.level, point.cost, point.relaxed, point.setup, point.binding, point.slope, point.price
    )


cdef struct Objective:
    const Setting *setting
    Effort effort
    Measure measure
    double limit, roughest, farthest
    bint refuses_zero, polls


cdef double evaluate(unsigned n, const double *x, double *gradient, void *data) noexcept nogil:
    cdef const Objective *own = <Objective *>data
    cdef Direction directions[2]
    cdef double found[3]
    cdef double errors[3]
    cdef Work work
    cdef bint is_crossed = x[0] > x[1]  # then s counts as S, and moves with it
    if not (fabs(x[0]) <= own.farthest and fabs(x[1]) <= own.farthest):
        return NAN
    if own.refuses_zero and gradient and (x[0] >= x[1] or x[1] == 0):
        return NAN
    directions[0], directions[1] = Direction(1, is_crossed), Direction(0, 1)
    cdef Query query = Query(
        own.setting, &own.effort, &own.measure, &directions[0], 1,
        2 - is_crossed if gradient else 0, False, &work,
    )
    open_work(&work, own.limit, MAX_HELD, own.polls)
    cdef double roughness = solve(&query, min(x[0], x[1]), x[1], found, errors)
    close_work(&work)
    if work.status or roughness > own.roughest:
        return INFINITY if work.status == UNSTABLE else NAN
    if gradient:
        gradient[0], gradient[1] = 0 if is_crossed else found[1], found[2 - is_crossed]
    return found[0]


cdef class Function:
    """One measure as compiled code. It gives up where its relative error is above `roughest`, for
    levels beyond `farthest`, and with `refuses_zero` for a gradient where the gap or S is 0."""

    cdef Objective objective
    cdef Solver solver

    def __init__(
        self, Solver solver, const double[::1] measure, tuple effort, double roughest,
        double farthest, bint refuses_zero, bint polls,
    ):
        self.solver = solver
        cdef Objective *own = &self.objective
        own.setting, own.effort, own.limit = &solver.setting, effort_of(effort), effort[0]
        own.roughest, own.farthest = roughest, farthest
        own.refuses_zero, own.polls = refuses_zero, polls
        memcpy(&own.measure, &measure[0], sizeof(Measure))

    @property
    def address(self):
        return <uintptr_t>evaluate

    @property
    def data(self):
        return <uintptr_t>&self.objective
