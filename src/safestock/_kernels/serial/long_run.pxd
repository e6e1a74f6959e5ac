# The stationary shortfall behind one capacity, from the ladder heights of the Wiener-Hopf
# factorisation. It depends on no level, so it is remembered.

from libc.math cimport INFINITY, ceil, exp, expm1, fabs, log
from libc.string cimport memcpy

from safestock._kernels.convolution cimport PAD, dot
from safestock._kernels.loss_table cimport second_loss_at
from safestock._kernels.memo cimport KEY, recall, remember
from safestock._kernels.serial.increments cimport (
    GRID,
    PHASES,
    Increment,
    Mesh,
    increment_of,
    last_cell,
    whole,
)
from safestock._kernels.work cimport SCRATCH, UNSOLVED, Work, spend, take, zeros


cdef enum:
    # A long tail is kept in full this many capacities past the cells that are read, by which
    # distance the walk has forgotten where a jump came from.
    FORGETTING_DISTANCE = 32
    USUAL_ROUNDS = 12  # of the ladder heights; lumpy demand on a fine lattice may take hundreds
    MAX_ROUNDS = 5000
    DOT_WORK = 60  # what starting a short sum costs, in multiply-adds

cdef struct Masses:  # the chances of offset, offset + 1, ..., with PAD zeros on either side
    Py_ssize_t offset, size
    double *pmf
    double far_mass, far_moment  # P(W is far) and E[W; far], for values that never come back

cdef struct Ladder:  # the chances of the heights 1, 2, ..., size, and what lies beyond those
    double *pmf
    Py_ssize_t size
    double far_tail, far_excess, never  # the last is the chance that there is no new height


cdef inline Masses at_zero(Work *work) noexcept nogil:
    cdef Masses law = Masses(0, 1, zeros(work, SCRATCH, 1 + 2 * PAD), 0, 0)
    if law.pmf:
        law.pmf += PAD
        law.pmf[0] = 1
    return law


cdef inline Increment whole_increment(Mesh *mesh, double slope, Py_ssize_t top) noexcept nogil:
    """The increment behind the capacity, cut only if its tail goes far beyond what is read."""
    cdef bint is_random = mesh.machine.size > 0
    cdef double largest = slope + (mesh.machine.offsets[mesh.machine.size - 1] if is_random else 0)
    cdef Py_ssize_t last = last_cell(mesh, slope, is_random)
    cdef Py_ssize_t enough = top + whole(ceil(FORGETTING_DISTANCE * largest / mesh.unit))
    if mesh.kind != PHASES and last > 4 * enough:
        last = enough
    cdef Increment law = increment_of(mesh, slope, is_random, last)
    law.is_cut = last < last_cell(mesh, slope, is_random)
    law.size = min(law.size, last - law.first + 1)
    return law


cdef inline Masses long_run(Mesh *mesh, double slope, Py_ssize_t top) noexcept nogil:
    """The stationary law. Values above `top` are far."""
    cdef Work *work = mesh.work
    cdef double key[KEY]
    cdef double spent = work.spent
    cdef Py_ssize_t reach = 64  # in powers of two, so that nearby levels share an entry
    if slope == INFINITY or last_cell(mesh, slope, mesh.machine.size > 0) <= 0:
        return at_zero(work)
    while reach < top:
        reach *= 2
    key[:] = [mesh.kind, mesh.unit, mesh.floor, slope, reach, mesh.machine.key]
    cdef double *packed = recall(mesh.demand.memo, key, work)
    if packed == NULL and not work.status:
        packed = solve_long_run(mesh, slope, reach)
        if packed:
            remember(
                mesh.demand.memo, key, packed, <Py_ssize_t>packed[0] + 3 + 2 * PAD,
                work.spent - spent,
            )
    if packed == NULL:
        return at_zero(work)
    cdef Masses law = Masses(0, <Py_ssize_t>packed[0], packed + 3 + PAD, packed[1], packed[2])
    while law.size > top + 1:
        law.size -= 1
        law.far_mass += law.pmf[law.size]
        law.far_moment += law.pmf[law.size] * law.size
        law.pmf[law.size] = 0
    return law


cdef inline double *solve_long_run(Mesh *mesh, double slope, Py_ssize_t top) noexcept nogil:
    """The law's size, far mass and far moment, and then its padded chances."""
    cdef Work *work = mesh.work
    cdef Py_ssize_t size = 0, longer, terms, k
    cdef double *backwards = NULL  # the renewal sequence of the heights, its newest term first
    cdef double *moved
    cdef double mass, beyond
    cdef Mesh own = mesh[0]
    own.made = 0  # a shared increment would make costs depend on what is remembered
    cdef Increment increment = whole_increment(&own, slope, top)
    cdef Ladder ladder = ladder_heights(mesh, &increment)
    cdef double *tail = take(work, SCRATCH, 2 * (ladder.size + 1))
    if work.status:
        return NULL
    cdef double *excess = tail + ladder.size + 1
    tail[ladder.size], excess[ladder.size] = ladder.far_tail, ladder.far_excess
    for k in range(ladder.size - 1, -1, -1):
        tail[k] = tail[k + 1] + ladder.pmf[k]
        excess[k] = excess[k + 1] + tail[k]

    while True:
        longer = min(max(2 * size, ladder.size + 32), top + 1)
        moved = take(work, SCRATCH, longer)
        if not spend(work, <double>(longer - size) * (2 * min(longer, ladder.size) + DOT_WORK)):
            return NULL
        if size:
            memcpy(moved + longer - size, backwards, size * sizeof(double))
        backwards, moved[longer - 1] = moved, 1
        for k in range(longer - 1 - max(size, 1), -1, -1):
            backwards[k] = dot(ladder.pmf, backwards + k + 1, min(ladder.size, longer - 1 - k))
            if backwards[k] < 1e-300:  # subnormal numbers are slow
                backwards[k] = 0
        size, terms = longer, min(longer, ladder.size + 1)
        mass = dot(backwards, tail, terms)
        if mass < mesh.floor or size > top:
            break
    beyond = dot(backwards, excess, terms) + mass * (excess[0] / ladder.never + size - 1)
    if mass < mesh.floor:
        mass = beyond = 0
        while size > 1 and ladder.never * backwards[0] < mesh.floor:
            backwards, size = backwards + 1, size - 1
    cdef double *packed = zeros(work, SCRATCH, size + 3 + 2 * PAD)
    if packed:
        packed[0], packed[1], packed[2] = size, mass, beyond
        for k in range(size):
            packed[3 + PAD + k] = ladder.never * backwards[size - 1 - k]
    return packed


cdef inline Ladder ladder_heights(Mesh *mesh, const Increment *law) noexcept nogil:
    """Solve 1 - f = (1 - up)(1 - down) for each in turn."""
    cdef Work *work = mesh.work
    cdef Ladder ladder = Ladder(NULL, 0, 0, 0, 1)
    if work.status:
        return ladder
    cdef Py_ssize_t low = 1 - law.first, high = law.size - low, rounds, j, k
    cdef double round_work = low * (low + 2.0 * high) + DOT_WORK * (low + high)
    cdef double far_mass = law.tail[law.size - 1] if law.is_cut else 0
    cdef double total, moving, mean, change = 1, previous
    # A grid's own error is far above this.
    cdef double enough = 1e-13 if mesh.kind >= GRID else 1e-16
    spend(work, USUAL_ROUNDS * round_work)
    cdef double *up = zeros(work, SCRATCH, high + 3 * low)  # of the heights 1, 2, ...
    cdef double *down = up + high + low  # of the depths 0, 1, ...
    cdef double *fresh = down + low
    for rounds in range(MAX_ROUNDS):
        if not spend(work, round_work * (rounds >= USUAL_ROUNDS)):
            return ladder
        total = moving = mean = 0
        for j in range(low - 1, -1, -1):
            fresh[j] = law.pmf[low - 1 - j] + dot(up, fresh + j + 1, low - 1 - j)
            total += fresh[j]
        previous, change = change, 0
        for j in range(low):
            change += fabs(fresh[j] / total - down[j])
            down[j] = fresh[j] / total
            moving += down[j] if j else 0
            mean += j * down[j]
        for k in range(high, high + low):
            up[k] = far_mass / mean
        moving = 1 / moving
        for k in range(high - 1, -1, -1):
            up[k] = (law.pmf[low + k] + dot(down + 1, up + k + 1, low - 1)) * moving
        if change < enough or previous <= change < 1e-13:
            break
    if not change <= 1e-12:
        work.status = UNSOLVED
    ladder.pmf, ladder.size = up, high
    ladder.never = -law.mean / mean  # 1 - sum(up), without the cancellation
    if far_mass:
        add_far_heights(mesh, law, down, low, mean, &ladder)
    return ladder


cdef inline void add_far_heights(
    const Mesh *mesh, const Increment *law, const double *down, Py_ssize_t low, double mean_depth,
    Ladder *ladder,
) noexcept nogil:
    """P(H > last) and E(H - last)+ of the ladder height H, by summing its recursion over k."""
    cdef double pairs = 0, triples = 0, second = 0, x
    cdef double far_mass = law.tail[law.size - 1], loss = law.loss[law.size - 1]
    cdef double density = far_mass / mean_depth
    cdef Py_ssize_t j
    for j in range(low):
        pairs += down[j] * j * (j - 1) / 2
        triples += down[j] * j * (j - 1) * (j - 2) / 6
    x = law.rise + mesh.unit * (law.first + law.size - 1)
    if not law.is_random:
        second = second_loss_at(&mesh.demand.table, x)
    for j in range(mesh.machine.size if law.is_random else 0):
        second += mesh.machine.chances[j] * second_loss_at(
            &mesh.demand.table, x + mesh.machine.offsets[j]
        )
    # The sum of the loss over the cells from the last on, by Euler and Maclaurin.
    second = second / (mesh.unit * mesh.unit) + loss / 2 + far_mass / 12 * (mesh.kind >= GRID)
    ladder.far_tail = (loss + density * pairs) / mean_depth
    ladder.far_excess = (second + ladder.far_tail * pairs - density * triples) / mean_depth


cdef inline double quiet_after(Mesh *mesh, double slope, Py_ssize_t top) noexcept nogil:
    """Periods after which, by Chernoff's bound, the walk behind this capacity stays below 0."""
    cdef Increment law = whole_increment(mesh, slope, top)
    cdef double horizon = INFINITY, tilt, growth, total, rate
    cdef double sd = mesh.demand.sd / mesh.unit
    cdef Py_ssize_t j, _
    if law.is_cut or not spend(mesh.work, 100.0 * law.size):
        return horizon
    tilt = min(-4 * law.mean / (sd * sd + 0.25), 4)  # four times the best for a normal law
    for _ in range(24):
        growth, total = exp(tilt), 0
        for j in range(law.size - 1, -1, -1):
            total = total * growth + law.pmf[j]
        rate = -log(total) - tilt * law.first
        if rate > 0:
            horizon = min(horizon, ceil(-log(mesh.floor * -expm1(-rate)) / rate))
        tilt /= 1.5
    return horizon
