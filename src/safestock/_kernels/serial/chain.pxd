# The law of a shortfall: from the long run, one Lindley step for each period of the boundary, the
# latest first. One backward pass through the same steps gives every derivative of a reading.

from libc.math cimport INFINITY
from libc.string cimport memset

from safestock._kernels.convolution cimport PAD, convolve, correlate, dot
from safestock._kernels.loss_table cimport density_at
from safestock._kernels.serial.increments cimport (
    BLURRED_GRID,
    GRID,
    Increment,
    Mesh,
    fill,
    first_cell,
    increment_of,
    last_cell,
    mean_cells,
    whole,
)
from safestock._kernels.serial.lines cimport NOBODY, Boundary, Period
from safestock._kernels.serial.long_run cimport Masses, long_run
from safestock._kernels.work cimport SCRATCH, Mark, Work, afford, records, spend, take, zeros


cdef enum:
    STEP_WORK = 1000  # what a step costs beside its convolution, in multiply-adds
    CELL_WORK = 30  # the same for each cell
    SPARSE_WORK = 3  # a multiply-add that goes through memory

# With Y the shortfall and x a level: P(Y > x), E(Y - x)+, and those of Y plus a demand.
cdef enum:
    TAIL, EXCESS, TAIL_WITH_DEMAND, EXCESS_WITH_DEMAND

cdef struct Link:  # period n: the rise into it, and the shortfall that later periods leave to it
    double rise
    bint is_random
    Py_ssize_t top  # above this the shortfall is far: sure to stay above 0 and to pass every level
    Masses law

cdef struct Chain:
    Mesh *mesh
    Link *links
    Py_ssize_t count
    double slope

cdef struct Payoff:  # a reading given the shortfall: by cell, and in a straight line where far
    double *cells
    double constant, slope
    double by_room  # the reading's derivative in the level


cdef inline Chain chain_of(Mesh *mesh, const Boundary *boundary) noexcept nogil:
    cdef Chain chain = Chain(mesh, NULL, boundary.count, boundary.slope)
    cdef const Period *periods = boundary.periods
    cdef Py_ssize_t n
    if not mesh.work.status:
        chain.links = <Link *>records(mesh.work, SCRATCH, chain.count + 1, sizeof(Link))
    for n in range(1, 0 if mesh.work.status else chain.count + 1):
        chain.links[n].rise = max(periods[n].height - periods[n - 1].height, 0)
        chain.links[n].is_random = mesh.machine.size > 0 and periods[n].rising > 0
    return chain


cdef inline void walk(Chain *chain, double highest, bint with_demand, bint keep) noexcept nogil:
    """Find the laws that readings up to the level `highest` need; with `keep`, all of them."""
    cdef Mesh *mesh = chain.mesh
    cdef Work *work = mesh.work
    cdef Link *links = chain.links
    cdef Py_ssize_t n, low, high, side
    cdef Py_ssize_t room[2]
    cdef double *buffers[2]
    cdef Increment increment
    cdef const Masses *law
    if work.status:
        return
    low = max(first_cell(mesh, 0, False), 0)  # a level must be passed without the last demand too
    links[0].top = max(low - first_cell(mesh, highest, False) + 1, 0)
    for n in range(1, chain.count + 1):
        low = first_cell(mesh, links[n].rise, links[n].is_random)
        links[n].top = max(whole(links[n - 1].top - low + (n == 1)), 0)
    links[chain.count].law = long_run(mesh, chain.slope, links[chain.count].top)
    room[0] = room[1] = 0
    for n in range(chain.count, 0 if with_demand else 1, -1):
        law, side = &links[n].law, n % 2
        if work.status:
            return
        high = links[n - 1].top
        increment = increment_of(mesh, links[n].rise, links[n].is_random, high - law.offset + 1)
        if work.status:
            return
        low = min(max(law.offset + increment.first, 0), high)
        high = max(min(law.offset + law.size + increment.first + increment.size - 2, high), low)
        if keep or high - low + 1 > room[side]:
            room[side] = (high - low + 1) * (1 if keep else 2)
            buffers[side] = take(work, SCRATCH, room[side] + 3 * PAD)
        afford(work, (n - 1) * step_work(law, &increment, high - low + 1) / 4)
        if not spend(work, step_work(law, &increment, high - low + 1)):
            return
        links[n - 1].law = advance(
            mesh, law, &increment, low, high, links[n - 1].top, buffers[side] + PAD
        )


cdef inline bint is_sparse(const Increment *increment) noexcept nogil:
    return SPARSE_WORK * increment.nonzero < increment.size


cdef inline double step_work(
    const Masses *law, const Increment *increment, double outputs
) noexcept nogil:
    cdef double taps = SPARSE_WORK * increment.nonzero if is_sparse(increment) else increment.size
    cdef double products = min(law.size * taps, outputs * min(law.size, taps))
    return products + CELL_WORK * (law.size + outputs) + STEP_WORK


cdef inline Masses advance(
    const Mesh *mesh, const Masses *law, const Increment *increment, Py_ssize_t low,
    Py_ssize_t high, Py_ssize_t top, double *out,
) noexcept nogil:
    """The law of max(W + X, 0), which lies from `low` to `high` unless it is far."""
    cdef Py_ssize_t origin = law.offset + increment.first, size = high - low + 1, k, t
    cdef Masses after = Masses(low, size, out, law.far_mass, law.far_moment)
    cdef double mass = 0, excess = 0, tap
    cdef double *target
    memset(out - PAD, 0, (size + 2 * PAD) * sizeof(double))
    if is_sparse(increment):
        for t in range(increment.size):
            tap, target = increment.pmf[t], out + (origin + t - low)
            for k in range(
                max(low - origin - t, 0), min(law.size, high - origin - t + 1) if tap else 0
            ):
                target[k] += tap * law.pmf[k]
    elif origin <= high and origin + law.size + increment.size - 2 >= low:
        convolve(
            law.pmf, law.size, increment.pmf, increment.size, low - origin, high - origin + 1, out
        )
        memset(out + size, 0, PAD * sizeof(double))
    if origin < 0:
        out[0] = 0
        for k in range(min(law.size, 1 - origin)):
            t = -origin - k
            out[0] += law.pmf[k] * (1 - increment.tail[t] if t < increment.size else 1)
    for k in range(max(top - origin - increment.size + 1, 0), law.size):
        t = top - origin - k
        mass += law.pmf[k] * (increment.tail[t] if t >= 0 else 1)
        excess += law.pmf[k] * (
            increment.loss[t] if t >= 0 else increment.mean - increment.first - t
        )
    after.far_mass += mass
    after.far_moment += law.far_mass * increment.mean + excess + mass * top
    while after.size > 1 and after.pmf[after.size - 1] < mesh.floor:
        after.size -= 1
        after.pmf[after.size] = 0
    # Low values weigh least in every measure, so these can go however small the answer is.
    cdef double rare = max(mesh.floor, 1e-22 if mesh.kind < GRID else 1e-16)
    while after.size > 1 and after.pmf[0] < rare:
        after.pmf[0] = 0
        after.pmf, after.offset, after.size = after.pmf + 1, after.offset + 1, after.size - 1
    return after


cdef inline Py_ssize_t link_read(int reading) noexcept nogil:
    """The last demand is never put in cells: it is read from its own law."""
    return 1 if reading < TAIL_WITH_DEMAND else 0


cdef inline Payoff payoff_of(const Chain *chain, int reading, double level) noexcept nogil:
    cdef Mesh *mesh = chain.mesh
    cdef const Link *link = &chain.links[link_read(reading)]
    cdef const Masses *law = &link.law
    cdef bint is_tail = reading == TAIL or reading == TAIL_WITH_DEMAND
    # Cells but the atom at 0 count as boxes, or a kink in demand's tail would fall now on a node
    # and now between two, and the error would not be regular.
    cdef bint as_boxes = is_tail and mesh.kind in (GRID, BLURRED_GRID)
    cdef double unit = mesh.unit, room = level + link.rise, spare, change
    cdef Py_ssize_t last = law.offset + law.size - 1, k
    cdef Py_ssize_t count = min(law.size, last + last_cell(mesh, room, link.is_random) + 2)
    cdef Payoff payoff = Payoff(zeros(mesh.work, SCRATCH, law.size + PAD), 1, 0, 0)
    if not is_tail:
        payoff.constant, payoff.slope = mean_cells(mesh, room) * unit, unit
        payoff.by_room = -law.far_mass
    cdef double *tail = take(mesh.work, SCRATCH, 2 * max(count, 0) + 2)
    if mesh.work.status or count <= 0:
        return payoff
    cdef double *loss = tail + count + 1
    cdef double *cell = payoff.cells + law.size - 1
    fill(mesh, room - unit / 2 * as_boxes, link.is_random, -last, count + 1, tail, loss)
    for k in range(count):
        if as_boxes:
            cell[-k] = min(max(loss[k] - loss[k + 1], 0), 1)
        else:
            cell[-k] = tail[k] if is_tail else loss[k] * unit
        change = (tail[k] - tail[k + 1]) / unit if is_tail else tail[k]
        if k == last and as_boxes:
            fill(mesh, room, link.is_random, 0, 1, cell - k, &spare)
            change = density(mesh, room, link.is_random) if mesh.kind == GRID else change
        payoff.by_room -= law.pmf[law.size - 1 - k] * change
    return payoff


cdef inline double density(const Mesh *mesh, double x, bint is_random) noexcept nogil:
    cdef double total = 0 if is_random else density_at(&mesh.demand.table, x)
    cdef Py_ssize_t i
    for i in range(mesh.machine.size if is_random else 0):
        total += mesh.machine.chances[i] * density_at(
            &mesh.demand.table, x + mesh.machine.offsets[i]
        )
    return total


cdef inline double expectation(const Masses *law, const Payoff *payoff) noexcept nogil:
    cdef double far = payoff.constant * law.far_mass + payoff.slope * law.far_moment
    return dot(law.pmf, payoff.cells, law.size) + far


cdef inline double read(
    const Chain *chain, int reading, double level, bint with_atom=True
) noexcept nogil:
    """Without `with_atom`, it leaves out what comes from no shortfall before the last demand."""
    cdef Work *work = chain.mesh.work
    if work.status or link_read(reading) > chain.count:
        return 0
    cdef Mark mark = work.top[SCRATCH]
    cdef const Masses *law = &chain.links[link_read(reading)].law
    cdef Payoff payoff = payoff_of(chain, reading, level)
    if work.status:
        return 0
    if law.offset == 0 and not with_atom:
        payoff.cells[0] = 0
    cdef double value = expectation(law, &payoff)
    work.top[SCRATCH] = mark
    return max(value, 0)


cdef struct Slopes:  # where derivatives are added; each pointer may be NULL
    double *by_level
    double *by_capacity
    Py_ssize_t stride
    double factor


cdef inline void credit(const Slopes *slopes, const Period *period, double amount) noexcept nogil:
    """Add a derivative in the boundary's height to the parameters that set it."""
    amount *= slopes.factor
    if slopes.by_level and period.level_owner != NOBODY:
        slopes.by_level[period.level_owner * slopes.stride] += amount
    if slopes.by_capacity and period.capacity_owner != NOBODY:
        slopes.by_capacity[period.capacity_owner * slopes.stride] += amount * period.rising


cdef inline bint rise_moves(const Slopes *slopes, const Period *period) noexcept nogil:
    cdef const Period *before = period - 1
    if slopes.by_level and period.level_owner != before.level_owner:
        return True
    return slopes.by_capacity and max(period.capacity_owner, before.capacity_owner) != NOBODY


cdef inline void differentiate(
    const Chain *chain, const Boundary *boundary, int reading, double level, bint level_moves,
    const Slopes *slopes,
) noexcept nogil:
    """Add a reading's derivatives to `slopes`, after a walk that kept its laws."""
    cdef Work *work = chain.mesh.work
    cdef Py_ssize_t n = link_read(reading), last = chain.count
    cdef const Period *periods = boundary.periods
    cdef bint slope_moves = (
        slopes.by_capacity and boundary.slope < INFINITY and boundary.slope_owner != NOBODY
    )
    cdef double by_rise
    if work.status or n > chain.count:
        return
    cdef Mark mark = work.top[SCRATCH]
    cdef Payoff payoff = payoff_of(chain, reading, level)
    credit(slopes, periods + n, payoff.by_room)
    if not level_moves:
        credit(slopes, periods, -payoff.by_room)
    while last > n and not (slope_moves or rise_moves(slopes, periods + last)):
        last -= 1
    while n < last and not work.status:
        n += 1
        by_rise = step_back(chain, n, &payoff, rise_moves(slopes, periods + n))
        credit(slopes, periods + n, by_rise)
        credit(slopes, periods + n - 1, -by_rise)
    if slope_moves and not work.status:
        slopes.by_capacity[boundary.slope_owner * slopes.stride] += slopes.factor * by_slope(
            chain, &payoff
        )
    work.top[SCRATCH] = mark


cdef inline double step_back(
    const Chain *chain, Py_ssize_t n, Payoff *payoff, bint with_derivative
) noexcept nogil:
    """Turn the payoff into that of link n, and return its derivative in that link's rise."""
    cdef Mesh *mesh = chain.mesh
    cdef Work *work = mesh.work
    cdef const Link *link = &chain.links[n]
    cdef const Masses *law = &link.law
    cdef const Masses *after = &chain.links[n - 1].law
    cdef Py_ssize_t top = chain.links[n - 1].top, k, t
    cdef Increment increment = increment_of(mesh, link.rise, link.is_random, top - law.offset + 1)
    cdef double *cells = take(work, SCRATCH, law.size + PAD)
    cdef Mark mark = work.top[SCRATCH]
    if work.status:
        return 0
    cdef Py_ssize_t origin = law.offset + increment.first
    cdef Py_ssize_t size = max(min(law.size + increment.size, top - origin + 1), 0)
    cdef double *values = zeros(work, SCRATCH, size + 1 + PAD)
    cdef double *boxes = take(work, SCRATCH, increment.size + law.size + PAD)
    cdef double at_top = payoff.constant + payoff.slope * top, total = 0
    if not spend(work, (1 + with_derivative) * step_work(law, &increment, size)):
        return 0
    for k in range(size):
        values[k] = payoff.cells[min(max(origin + k - after.offset, 0), after.size - 1)]
    correlate(values, increment.pmf, increment.size, size, law.size, cells)
    total = law.far_mass * payoff.slope
    for k in range(max(top - origin - increment.size + 1, 0), law.size):
        t = top - origin - k
        cells[k] += at_top * (increment.tail[t] if t >= 0 else 1) + payoff.slope * (
            increment.loss[t] if t >= 0 else increment.mean - increment.first - t
        )
        total += law.pmf[k] * payoff.slope * (increment.true_tail[t] if t >= 0 else 1)
    if with_derivative and size:
        # What lies between two nodes gains the payoff's slope there.
        for t in range(increment.size):
            boxes[t] = increment.true_tail[t] - increment.true_tail[t + 1]
        for k in range(size - 1):
            values[k] = values[k + 1] - values[k]
        values[size - 1] = 0
        correlate(values, boxes, increment.size, size, law.size, boxes + increment.size)
        total += dot(law.pmf, boxes + increment.size, law.size)
    payoff.cells, payoff.constant = cells, payoff.constant + payoff.slope * increment.mean
    work.top[SCRATCH] = mark
    return -total / mesh.unit if with_derivative else 0


cdef inline double by_slope(const Chain *chain, const Payoff *payoff) noexcept nogil:
    """The derivative through the long-run law: a central difference of two that are remembered."""
    cdef Mesh *mesh = chain.mesh
    cdef const Link *link = &chain.links[chain.count]
    cdef double sd = mesh.demand.spread, total = 0, sign
    # The log of a tail moves with the capacity at about this rate. A step of 2e-4 of that errs by
    # 1e-8, and keeps rounding below it.
    cdef double rate = 1 / (chain.slope - mesh.demand.table.mean) + 10 / sd
    cdef double step = 2e-4 / rate
    cdef Masses law
    cdef Py_ssize_t k
    for sign in (1.0, -1.0):
        law = long_run(mesh, chain.slope + sign * step, link.top)
        if mesh.work.status:
            return 0
        total += sign * (payoff.constant * law.far_mass + payoff.slope * law.far_moment)
        for k in range(law.size):
            total += sign * law.pmf[k] * payoff.cells[min(k, link.law.size - 1)]
    return total / (2 * step)
