"""Plain paths of a line or tree: their means, and a measure of them as a compiled objective."""

from libc.math cimport INFINITY, NAN, fabs
from libc.stdint cimport uint64_t, uintptr_t
from libc.string cimport memcpy

from safestock._kernels.lanes cimport LANES, VECTORS, vec
from safestock._kernels.serial.forward cimport (
    READINGS,
    Plant,
    Probe,
    Stage,
    Trial,
    count_totals,
    run_paths,
    vectors,
)
from safestock._kernels.work cimport KEPT, Work, close_work, open_work, zeros

# Numbers held at once, 800 MB.
cdef double MAX_HELD = 1e8


cdef Plant plant_of(tuple plant):
    cdef const double[:, ::1] stages = plant[0]
    cdef const double[::1] samplers = plant[1]
    return Plant(<const Stage *>&stages[0, 0], &samplers[0], stages.shape[0], plant[2], plant[3])


def means(
    tuple plant, const double[:, ::1] variants, const double[:, ::1] probes,
    const uint64_t[::1] seed, Py_ssize_t warm_up, Py_ssize_t length, double[:, ::1] out,
):
    """Write a column of `out` for each path, LANES at a time, and return a status of work.pxd.

    The other arguments, and the rows of `out`, are as in forward.pxd.
    """
    cdef Plant own = plant_of(plant)
    cdef Trial trial = Trial(
        &variants[0, 0], <const Probe *>&probes[0, 0], variants.shape[0], probes.shape[0]
    )
    cdef Work work
    cdef vec *found
    cdef Py_ssize_t batch, i
    with nogil:
        open_work(&work, INFINITY, MAX_HELD, True)
        found = vectors(&work, out.shape[0] * VECTORS)
        for batch in range(out.shape[1] // LANES):
            run_paths(&own, &trial, &seed[0], batch, warm_up, length, found, &work)
            for i in range(0 if work.status else out.shape[0]):
                memcpy(&out[i, batch * LANES], <double *>found + i * LANES, LANES * sizeof(double))
        close_work(&work)
    return work.status


cdef struct Design:  # as in serial/_optimize/plain_objective.py
    double constant
    double weights[READINGS]
    double least, most  # that the measure can be
    double mean, variance  # of demand
    double relaxations  # that a warm-up should last
    double warm_up, longest_warm_up, length, batches  # all but the last in chunks
    double level_step, capacity_step
    double is_central

cdef struct Objective:
    Plant plant
    Design design
    uint64_t seed[3]
    const double *start  # the levels, the mean capacities and the holding costs
    const Py_ssize_t *places  # of each entry of x among those
    bint polls


cdef double evaluate(unsigned n, const double *x, double *gradient, void *data) noexcept nogil:
    cdef const Objective *own = <Objective *>data
    cdef Work work
    open_work(&work, INFINITY, MAX_HELD, own.polls)
    cdef double value = value_at(own, n, x, gradient, &work)
    close_work(&work)
    return NAN if work.status else value


cdef double value_at(
    const Objective *own, Py_ssize_t n, const double *x, double *gradient, Work *work
) noexcept nogil:
    cdef Py_ssize_t size = own.plant.size, sides = 1 + (own.design.is_central != 0), i, j
    cdef double *points = zeros(work, KEPT, (2 * n + 1) * (2 * size + 1))
    cdef double deficit = 0, value, slope
    if work.status:
        return NAN
    cdef double *values = points + (2 * n + 1) * 2 * size
    memcpy(points, own.start, 2 * size * sizeof(double))
    for j in range(n):
        points[own.places[j]] = x[j]
    for i in range(size):
        if not (fabs(points[i]) < 1e300 and is_possible(own, i, points[size + i])):
            return INFINITY
        deficit = min(deficit, points[i])
    # Below level 0 the measure goes on in a straight line, which leads an optimiser back.
    for i in range(size):
        points[i] -= deficit
    if not (gradient or deficit):
        n = 0
    for i in range(1, 1 + n * sides):
        j = own.places[(i - 1) % n]
        memcpy(points + 2 * size * i, points, 2 * size * sizeof(double))
        points[2 * size * i + j] += step_of(own, j) * (1 if i <= n else -1)
    if not measure(own, points, 1 + n * sides, values, work):
        return NAN
    value = min(max(values[0], own.design.least), own.design.most)
    for j in range(n):
        slope = values[1 + j] - (values[1 + n + j] if sides == 2 else values[0])
        slope /= sides * step_of(own, own.places[j])
        value += deficit * slope if own.places[j] < size else 0
        if gradient:
            gradient[j] = slope
    return value


cdef inline bint is_possible(
    const Objective *own, Py_ssize_t stage, double capacity
) noexcept nogil:
    if own.plant.stages[stage].law >= 0 and capacity == INFINITY:
        return False
    return capacity * (1 - 1e-12) > own.design.mean and capacity >= own.plant.stages[stage].least


cdef inline double step_of(const Objective *own, Py_ssize_t place) noexcept nogil:
    return own.design.level_step if place < own.plant.size else own.design.capacity_step


cdef double warm_up_for(const Objective *own, const double *capacities) noexcept nogil:
    """It grows by doubling, so that nearby capacities share theirs."""
    cdef double needed = 0, warm_up = own.design.warm_up, headroom
    cdef Py_ssize_t i
    for i in range(own.plant.size):
        headroom = capacities[i] - own.design.mean
        needed = max(needed, (own.design.variance + own.plant.stages[i].variance) / headroom**2)
    while warm_up < own.design.relaxations * needed and warm_up <= own.design.longest_warm_up:
        warm_up *= 2
    return warm_up


cdef bint measure(
    const Objective *own, double *points, Py_ssize_t count, double *values, Work *work
) noexcept nogil:
    """Write the measure at each point, whose levels are turned into gaps."""
    cdef Py_ssize_t size = own.plant.size, batch, i, j, lane, parent
    cdef Probe *probes = <Probe *>zeros(work, KEPT, 2 * count)
    cdef Trial trial = Trial(points, probes, count, count)
    cdef Py_ssize_t totals = count_totals(&own.plant, &trial)
    cdef vec *found = vectors(work, totals * VECTORS)
    cdef double warm_up = warm_up_for(own, points + size), weight
    cdef const double *holding = own.start + 2 * size
    cdef double *levels
    if work.status or warm_up > own.design.longest_warm_up:
        return False
    for i in range(count):
        levels, values[i] = points + 2 * size * i, own.design.constant
        for j in range(size - 1, 0, -1):  # a level above a supplier's counts as the supplier's
            parent = <Py_ssize_t>own.plant.stages[j].parent
            levels[parent] = min(levels[parent], levels[j])
        probes[i] = Probe(i, levels[0])
        for j in range(size - 1, -1, -1):
            values[i] += holding[j] * levels[j]
            levels[j] -= levels[<Py_ssize_t>own.plant.stages[j].parent] if j else 0
    for batch in range(<Py_ssize_t>own.design.batches):
        run_paths(
            &own.plant, &trial, own.seed, batch, <Py_ssize_t>warm_up,
            <Py_ssize_t>own.design.length, found, work,
        )
        for j in range(0 if work.status else totals):
            if j < count * READINGS:
                i, weight = j // READINGS, own.design.weights[j % READINGS]
            else:
                i, weight = (j - count * READINGS) // size, -holding[(j - count * READINGS) % size]
            weight /= LANES * own.design.batches
            for lane in range(LANES):
                values[i] += weight * (<double *>found)[j * LANES + lane]
    return not work.status


cdef class Function:
    """One measure as compiled code. It gives up where the warm-up would be too long."""

    cdef Objective objective
    cdef tuple arrays

    def __init__(
        self, tuple plant, const double[::1] design, const uint64_t[::1] seed,
        const double[::1] start, const Py_ssize_t[::1] places, bint polls,
    ):
        cdef Objective *own = &self.objective
        self.arrays = plant, start, places
        own.plant, own.start, own.places, own.polls = plant_of(plant), &start[0], &places[0], polls
        memcpy(&own.design, &design[0], sizeof(Design))
        memcpy(own.seed, &seed[0], sizeof(own.seed))

    @property
    def address(self):
        return <uintptr_t>evaluate

    @property
    def data(self):
        return <uintptr_t>&self.objective
