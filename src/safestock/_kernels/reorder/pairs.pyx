"""Paths with shifted pairs: their sums, and a measure of them as a compiled objective."""

from libc.math cimport INFINITY, NAN, ceil, fabs, floor
from libc.stdint cimport int64_t, uint64_t, uintptr_t
from libc.string cimport memcpy

from safestock._kernels.interrupts import raise_deferred

from safestock._kernels.lanes cimport LANES, VECTORS, vec
from safestock._kernels.loss_table cimport LossTable, loss_table
from safestock._kernels.reorder.pair_paths cimport CHANGES, SHIFTS, WEIGHT, Plan, run_pairs
from safestock._kernels.reorder.system cimport (
    BACKLOG, BASICS, DONE, ON_HAND, OPENING_BACKLOG, OPENING_STOCK, PIPELINE_TOO_SHORT, System,
    unpack,
)
from safestock._kernels.work cimport SCRATCH, Mark, Work, close_work, open_work, zeros


def run(
    const double[::1] packed,
    const double[::1] losses,
    const double[::1] plan,
    const uint64_t[::1] seed,
    double[::1] scratch,
    int64_t slots,
    int64_t periods,
    double[:, ::1] out,
):
    """Fill out[quantity, lane], and return a status. `scratch` starts as zeros."""
    cdef System system = unpack(&packed[0])
    cdef LossTable demand = loss_table(&losses[0])
    cdef vec sums[(WEIGHT + 1) * VECTORS]
    cdef Work work
    cdef int status
    with nogil:
        open_work(&work, INFINITY, INFINITY, True)
        status = run_pairs(
            &system, &demand, <const Plan *>&plan[0], &seed[0], &scratch[0], slots, periods, sums,
            &work,
        )
        memcpy(&out[0, 0], sums, sizeof(sums))
        close_work(&work)
    raise_deferred()
    if work.status:
        raise MemoryError
    return status


# These two are as in reorder/_optimize/simulated_objective.py.
cdef struct Design:
    double constant
    double weights[BASICS]
    double least, most  # that the measure can be
    double is_share  # of the demand
    double lattice, periods, farthest, longest_warm_up, most_slots
    double refuses_zero  # for a gradient where the gap or S is 0
    double paired_from  # the least gap whose slopes come from pairs

cdef struct Rung:  # serves the gaps from its own up to the next rung's
    double gap, slots, warm_up_per_gap
    Plan plan

cdef struct Objective:
    System system
    LossTable demand
    Design design
    const Rung *rungs
    Py_ssize_t count
    uint64_t seed[3]
    bint polls


cdef double evaluate(unsigned _n, const double *x, double *gradient, void *data) noexcept nogil:
    cdef const Objective *own = <Objective *>data
    cdef double step = own.design.lattice, level = x[1], gap = max(level - x[0], 0.0), value
    cdef double slopes[2]
    cdef double wider[2]
    cdef bint paired = gradient != NULL and gap >= own.design.paired_from
    cdef Work work
    if not (fabs(level - gap) <= own.design.farthest and fabs(level) <= own.design.farthest):
        return NAN
    if gradient != NULL and own.design.refuses_zero != 0 and (gap == 0 or level == 0):
        return NAN
    open_work(&work, INFINITY, INFINITY, own.polls)
    value = measure(own, level, gap, &slopes[0] if paired else NULL, &work)
    if paired and step != 0:  # a higher S is a shift, and then the way back from a wider gap
        measure(own, level + step, gap + step, wider, &work)
        slopes[1] += slopes[0] - wider[0]
    elif gradient != NULL and step != 0:
        slopes[0] = (measure(own, level, max(gap - step, 0.0), NULL, &work) - value) / step
        slopes[1] = measure(own, level + step, gap + step * (x[0] <= x[1]), NULL, &work)
        slopes[1] = (slopes[1] - value) / step
    elif gradient != NULL and x[0] > x[1]:  # s then counts as S
        slopes[0], slopes[1] = 0, slopes[0] + slopes[1]
    close_work(&work)
    if gradient:
        memcpy(gradient, slopes, sizeof(slopes))
        return value + 0 * (slopes[0] + slopes[1])  # NaN if either is
    return value


cdef double measure(
    const Objective *own, double level, double gap, double *slopes, Work *work
) noexcept nogil:
    """Return the measure, or NaN, and write its derivatives in s and S unless `slopes` is NULL."""
    cdef const Design *design = &own.design
    cdef double means[WEIGHT + 1]
    cdef double value = 0, shift = 0, narrowing = 0
    cdef int i
    if not simulate(own, level, gap, slopes != NULL, means, work):
        if slopes:
            slopes[0] = slopes[1] = NAN
        return NAN
    for i in range(BASICS):
        value += design.weights[i] * means[i]
        shift += design.weights[i] * means[SHIFTS + i]
        narrowing += design.weights[i] * (means[WEIGHT] * means[i] - means[CHANGES + i])
    if slopes:
        narrowing /= 1 - design.lattice * means[WEIGHT]
        slopes[0], slopes[1] = narrowing, shift - narrowing
    cdef double drawn = (
        means[BACKLOG] - means[OPENING_BACKLOG] + means[OPENING_STOCK] - means[ON_HAND]
    )
    if design.is_share and drawn > 0:
        value *= own.demand.mean / drawn
    return min(max(design.constant + value, design.least), design.most)


cdef bint simulate(
    const Objective *own, double level, double gap, bint with_slopes, double *means, Work *work
) noexcept nogil:
    cdef const Design *design = &own.design
    cdef const Rung *rung = NULL
    cdef System system = own.system
    cdef vec sums[(WEIGHT + 1) * VECTORS]
    cdef Mark mark = work.top[SCRATCH]
    cdef double *scratch
    cdef int status = PIPELINE_TOO_SHORT, i
    system.level, system.gap = level, gap - system.empty
    for i in range(own.count):
        rung = own.rungs + i if own.rungs[i].gap <= system.gap else rung
    if rung == NULL or (with_slopes and system.gap - design.lattice < own.rungs[0].gap):
        return False
    cdef Plan plan = rung.plan
    cdef int64_t slots = <int64_t>rung.slots
    plan.warm_up += ceil(rung.warm_up_per_gap * (gap - rung.gap))
    if plan.warm_up > design.longest_warm_up:
        return False
    if not with_slopes:
        plan.shifts = plan.stockouts = plan.pairs = 0
    system.start_step = design.lattice
    system.start_scale = floor(system.gap / design.lattice) + 1 if design.lattice else gap
    while status == PIPELINE_TOO_SHORT and slots <= design.most_slots:
        scratch = zeros(work, SCRATCH, 3 * (slots + system.servers) * LANES + 8)
        if work.status:
            return False
        status = run_pairs(
            &system, &own.demand, &plan, own.seed, scratch, slots, <int64_t>design.periods, sums,
            work,
        )
        work.top[SCRATCH], slots = mark, 2 * slots
    for i in range((WEIGHT + 1) * LANES):
        means[i // LANES] = (means[i // LANES] if i % LANES else 0) + (<double *>sums)[i]
    for i in range(WEIGHT + 1):
        means[i] /= LANES * design.periods
    return status == DONE and not work.status


cdef class Function:
    """One measure as compiled code. It gives up below the first rung, and past the limits."""

    cdef Objective objective
    cdef tuple arrays

    def __init__(
        self, const double[::1] packed, const double[::1] losses, const double[::1] design,
        const double[:, ::1] rungs, const uint64_t[::1] seed, bint polls,
    ):
        cdef Objective *own = &self.objective
        self.arrays = packed, losses, rungs
        own.system, own.demand, own.polls = unpack(&packed[0]), loss_table(&losses[0]), polls
        own.rungs, own.count = <const Rung *>&rungs[0, 0], rungs.shape[0]
        memcpy(&own.design, &design[0], sizeof(Design))
        memcpy(own.seed, &seed[0], sizeof(own.seed))

    @property
    def address(self):
        return <uintptr_t>evaluate

    @property
    def data(self):
        return <uintptr_t>&self.objective
