# Long-run derivatives for any lead times, from shifted pairs of paths.
#
# In each stretch of periods every lane picks one period, in proportion to the density with which
# its demand would bring the position exactly to s, and starts a pair (copies.pxd) from there.
#
# On a lattice the density is a mass, and the copies follow the policy whose gap is one step less.
# The two policies part only at those periods, so the pairs give the difference between them.

from libc.math cimport floor
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from safestock._kernels.lanes cimport (
    LANES, VECTORS, WIDTH, Buffer, add_where, at_least, draw_uniform, drop, equal, greater, keep,
    lane, less, load, mask, open_streams, positive_part, splat, vec, vmax, where,
)
from safestock._kernels.loss_table cimport LossTable
from safestock._kernels.reorder.copies cimport PERIOD_WORK, Pair, follow
from safestock._kernels.reorder.densities cimport (
    CELLS, Masses, look_up, mass_at, masses_up_to, tabulate, tabulate_stockouts,
)
from safestock._kernels.reorder.stores cimport (
    Stores, book, draw_times, open_stores, quote, receive, restart, review, tally,
)
from safestock._kernels.reorder.system cimport (
    BACKLOG, BASICS, CURVE, DONE, ON_HAND, OPENING_BACKLOG, OPENING_STOCK, PIPELINE_TOO_SHORT,
    ORDERS, STOCKOUT, System, piece_at,
)
from safestock._kernels.work cimport Work, spend

# The rows of the sums: values, their derivatives in a shift, weighted changes, total weight.
cdef enum:
    SHIFTS = BASICS
    CHANGES = 2 * BASICS
    WEIGHT = 3 * BASICS

cdef struct Plan:  # as in reorder/_simulation/shifted_pairs.py
    double warm_up, stretch, most_life, spread
    double shifts, stockouts, pairs, by_age  # whether each is wanted
    double step, most_cells  # of demand's lattice, if it has one, and of the table of its masses


cdef inline void pick(
    Stores *stores, Pair *pair, int rows, const double *rates, const Masses *masses, bint by_age
) noexcept nogil:
    cdef Buffer running
    cdef vec uniform[VECTORS]
    cdef vec total, rate, age, room
    cdef int row, v, at
    draw_uniform(&pair.streams, uniform, 1)
    for v in range(VECTORS):
        total, age = splat(0.0), pair.age[v]
        for row in range(rows):
            at = row * VECTORS + v
            room = pair.size - stores.drawn_before.at[at]
            rate = mass_at(masses, room) if masses.table else look_up(rates, pair.size, room)
            age += 1.0
            if by_age:
                rate *= age
            age = drop(greater(stores.size.at[at], splat(0.0)), age)
            total += rate
            running.at[at] = total
        pair.age[v], pair.weight[v], pair.row[v] = age, total, splat(0.0)
        for row in range(rows - 1):
            pair.row[v] = add_where(
                less(running.at[row * VECTORS + v], uniform[v] * total), pair.row[v], splat(1.0)
            )


cdef inline void quote_and_note(
    const System *system, Stores *stores, Pair *pair, int rows
) noexcept nogil:
    """Quote lead times, noting each lane's workloads and last delivery on reaching its row."""
    cdef Py_ssize_t servers = system.servers, i
    cdef mask reached
    cdef int row, v, at
    for row in range(rows):
        for v in range(VECTORS):
            reached = equal(pair.row[v], splat(row))
            pair.differ_until[v] = where(
                reached, pair.latest[v] - <double>(stores.now + row + 1), pair.differ_until[v]
            )
            for i in range(v * servers, (v + 1) * servers):
                pair.prompt.workloads[i] = where(
                    reached, positive_part(stores.workloads[i] - 1.0), pair.prompt.workloads[i]
                )
        if servers:
            quote(system, stores, row, row + 1)
        for v in range(VECTORS):
            at = row * VECTORS + v
            pair.latest[v] = vmax(
                pair.latest[v],
                keep(
                    greater(stores.size.at[at], splat(0.0)),
                    stores.lead.at[at] + <double>(stores.now + row + 1),
                ),
            )


cdef inline void copy_pipeline(Stores *stores, Pair *pair, double *first_due) noexcept nogil:
    """Copy what is due after each lane's row. The late copy gets it all a period sooner."""
    cdef const double *due = <double *>stores.due
    cdef double *prompt = <double *>pair.prompt.due
    cdef double *late = <double *>pair.late.due
    cdef int64_t wrap = stores.slots - 1, begin, t
    cdef int i
    for i in range(LANES):
        begin = stores.now + <int64_t>(<double *>pair.row)[i] + 1
        prompt[i] = first_due[i] = due[(begin & wrap) * LANES + i]
        for t in range(1, <int64_t>(<double *>pair.differ_until)[i] + 1):
            prompt[t * LANES + i] = due[((begin + t) & wrap) * LANES + i]
            late[(t - 1) * LANES + i] = prompt[t * LANES + i]


cdef inline void tally_shifts(
    const System *system, Stores *stores, int rows, const double *densities, vec *sums
) noexcept nogil:
    """Fu and Hu's (14): raising s and S together raises every stock level and changes no order."""
    cdef double slopes[WIDTH]
    cdef vec zero = splat(0.0), one = splat(1.0), opening, closing
    cdef int row, v, i
    for row in range(rows):
        for v in range(VECTORS):
            opening = system.level - stores.deficit_before.at[row * VECTORS + v]
            closing = opening - stores.demand.at[row * VECTORS + v]
            sums[ON_HAND * VECTORS + v] += keep(at_least(closing, zero), one)
            sums[BACKLOG * VECTORS + v] -= keep(less(closing, zero), one)
            sums[OPENING_STOCK * VECTORS + v] += keep(at_least(opening, zero), one)
            sums[OPENING_BACKLOG * VECTORS + v] -= keep(less(opening, zero), one)
            if densities:
                sums[STOCKOUT * VECTORS + v] -= keep(
                    at_least(opening, zero), look_up(densities, system.level, opening)
                )
            if system.pieces:
                if system.at_start:
                    closing = opening
                for i in range(WIDTH):
                    slopes[i] = system.slopes[piece_at(system, lane(closing, i))]
                sums[CURVE * VECTORS + v] += load(slopes)


cdef inline int run_pairs(
    const System *system, const LossTable *demand, const Plan *plan, const uint64_t *seed,
    double *scratch, int64_t slots, int64_t periods, vec *sums, Work *work,
) noexcept nogil:
    """Fill sums[row * VECTORS + vector], and return a status. `scratch` starts as zeros.

    The values do not depend on which derivatives are wanted.
    """
    cdef Stores stores
    cdef Pair pair
    cdef double rates[CELLS + 1]
    cdef double densities[CELLS + 1]
    cdef double first_due[LANES]
    cdef int64_t room = (slots + system.servers) * VECTORS, warm_up = <int64_t>plan.warm_up
    cdef int status = DONE, rows, row, v
    cdef bint launching
    cdef Masses masses = Masses(NULL, 0, 0, 0, 0)
    cdef System higher = system[0]
    higher.level += plan.step
    memset(&pair, 0, sizeof(pair))
    pair.size = floor(system.gap / plan.step) * plan.step if plan.step else system.gap
    pair.gap = system.gap - plan.step
    if plan.pairs and plan.step:
        masses = masses_up_to(demand, pair.size, plan.step, plan.most_cells, work)
    elif plan.pairs:
        tabulate(demand, system.gap, plan.by_age != 0, rates)
    if plan.stockouts:
        tabulate_stockouts(demand, system.level, system.gap, plan.spread, densities)
    memset(sums, 0, (WEIGHT + 1) * LANES * sizeof(double))
    open_stores(&stores, seed, scratch, slots)
    open_streams(&pair.streams, seed, 2)
    pair.prompt.due, pair.prompt.workloads = stores.due + room, stores.workloads + room
    pair.late.due, pair.late.workloads = stores.due + 2 * room, stores.workloads + 2 * room
    restart(system, &stores)
    while stores.now < warm_up + periods and status == DONE and not work.status:
        if stores.now == warm_up:  # new streams, so that policies share them whatever their warm-up
            memset(sums, 0, (WEIGHT + 1) * LANES * sizeof(double))
            open_streams(&stores.demands, seed, 3)
            open_streams(&stores.leads, seed, 4)
        launching = stores.now >= warm_up and plan.pairs != 0
        rows = min(<int64_t>plan.stretch, warm_up + periods * (stores.now >= warm_up) - stores.now)
        review(system, &stores, rows, sums, True)
        draw_times(system, &stores.leads, stores.lead.at, stores.service.at, rows)
        if plan.pairs:
            pick(&stores, &pair, rows, rates, &masses, plan.by_age != 0)
            quote_and_note(system, &stores, &pair, rows)
        elif system.servers:
            quote(system, &stores, 0, rows)
        if stores.overflow:
            return PIPELINE_TOO_SHORT
        if launching:
            book(&stores, rows, NULL, pair.row)
            copy_pipeline(&stores, &pair, first_due)
            book(&stores, rows, pair.row, NULL)
        else:
            book(&stores, rows, NULL, NULL)
        receive(&stores, rows)
        tally(system, stores.deficit_before.at, stores.demand.at, rows, sums)
        if plan.shifts and plan.step:
            tally(
                &higher, stores.deficit_before.at, stores.demand.at, rows, sums + SHIFTS * VECTORS
            )
        elif plan.shifts:
            tally_shifts(
                system, &stores, rows, &densities[0] if plan.stockouts else NULL,
                sums + SHIFTS * VECTORS,
            )
        if launching:
            for v in range(VECTORS):
                sums[WEIGHT * VECTORS + v] += pair.weight[v]
                for row in range(rows):
                    # The stock once demand has taken the position exactly to s.
                    pair.prompt.stock[v] = where(
                        equal(pair.row[v], splat(row)),
                        system.level - pair.size
                        + stores.drawn_before.at[row * VECTORS + v]
                        - stores.deficit_before.at[row * VECTORS + v],
                        pair.prompt.stock[v],
                    )
            status = follow(
                system, &pair, first_due, slots, <int64_t>plan.most_life, sums + CHANGES * VECTORS,
                work,
            )
        spend(work, rows * PERIOD_WORK)
    for v in range(BASICS * VECTORS if plan.shifts and plan.step else 0):
        if v // VECTORS != ORDERS:
            sums[SHIFTS * VECTORS + v] = (sums[SHIFTS * VECTORS + v] - sums[v]) * (1 / plan.step)
    return status
