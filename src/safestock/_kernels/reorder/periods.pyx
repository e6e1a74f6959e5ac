"""Sums of the basic quantities over independent paths, one path to a lane."""

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

from safestock._kernels.lanes cimport (
    LANES, ROWS, VECTORS, add_where, draw, drop, greater, mask, poll, splat, vec,
)
from safestock._kernels.reorder.stores cimport (
    Stores, Totals, book, book_fixed, draw_times, no_totals, note, open_stores, post, quote,
    receive, restart, review, tally,
)
from safestock._kernels.reorder.system cimport (
    BASICS, DONE, ORDERS, PIPELINE_TOO_SHORT, RISE, System, unpack,
)


cdef inline void advance_at_once(
    const System *system, Stores *stores, int rows, vec *sums, bint opens_in_stock
) noexcept nogil:
    """Review and tally in one pass, with no lead time. Two vectors hide each other's latency."""
    cdef vec level = splat(system.level), limit = splat(system.level - system.empty)
    cdef vec gap = splat(system.gap), one = splat(1.0), after
    cdef vec drawn[2]
    cdef vec orders[2]
    cdef Totals totals[2]
    cdef const vec *demand
    cdef mask ordering
    cdef int couple, row, k
    draw(system.demand, &stores.demands, stores.demand.at, rows)
    for couple in range(VECTORS // 2):
        for k in range(2):
            drawn[k], orders[k], totals[k] = stores.drawn[2 * couple + k], splat(0.0), no_totals()
        demand = stores.demand.at + 2 * couple
        for row in range(rows):
            for k in range(2):
                after = drawn[k] + demand[row * VECTORS + k]
                note(&totals[k], drawn[k], after, level, limit)
                ordering = greater(after, gap)
                drawn[k] = drop(ordering, after)
                orders[k] = add_where(ordering, orders[k], one)
        for k in range(2):
            if opens_in_stock:  # lets the compiler drop that sum from the loop
                totals[k].before_in_stock = totals[k].before
            post(&totals[k], rows * system.level, sums + 2 * couple + k)
            sums[ORDERS * VECTORS + 2 * couple + k] += orders[k]
            stores.drawn[2 * couple + k] = drawn[k]


cdef const vec *advance(const System *system, Stores *stores, int rows, vec *sums) noexcept nogil:
    """Run `rows` periods and return their deficits."""
    if system.fixed_delay == 0 and not system.servers:
        review(system, stores, rows, sums, False)
        return stores.drawn_before.at
    review(system, stores, rows, sums, True)
    if system.fixed_delay > 0 and not system.servers:
        book_fixed(stores, rows, system.fixed_delay)
    else:
        draw_times(system, &stores.leads, stores.lead.at, stores.service.at, rows)
        if system.servers:
            quote(system, stores, 0, rows)
        book(stores, rows, NULL, NULL)
    receive(stores, rows)
    return stores.deficit_before.at


cdef void spread(
    const double *deficits, int count, double *masses, Py_ssize_t nodes, double step
) noexcept nogil:
    """Share each deficit between the nodes around it. The last two nodes take all the rest."""
    cdef double place, density = 1 / step, last = nodes - 2
    cdef Py_ssize_t node
    cdef int i
    for i in range(count):
        place = min(max(deficits[i] * density, 0.0), last)
        node = <Py_ssize_t>place
        masses[node] += 1 - (place - node)
        masses[node + 1] += place - node


def run(
    const double[::1] packed,
    const uint64_t[::1] seed,
    double[::1] scratch,
    int64_t slots,
    int64_t warm_up,
    int64_t periods,
    int64_t paths,
    double[:, ::1] out,
    double[::1] masses,
    double step,
):
    """Fill out[quantity, lane] from `paths` paths a lane, and `masses` if `step` is not 0."""
    cdef System system = unpack(&packed[0])
    cdef Stores stores
    cdef vec sums[BASICS * VECTORS]
    cdef vec ignored[BASICS * VECTORS]
    cdef const vec *deficits
    cdef int64_t left, work = 0
    cdef int rows, v
    cdef bint at_once = not (system.fixed_delay or system.servers or system.pieces or step)
    with nogil:
        memset(sums, 0, sizeof(sums))
        memset(ignored, 0, sizeof(ignored))
        open_stores(&stores, &seed[0], &scratch[0], slots)
        while paths > 0 and not stores.overflow:
            paths -= 1
            restart(&system, &stores)
            left = warm_up
            while left > 0:
                rows = min(left, <int64_t>ROWS)
                advance(&system, &stores, rows, ignored)
                left -= rows
                poll(&work, rows * LANES)
            for v in range(VECTORS):
                sums[RISE * VECTORS + v] += stores.drawn[v]
            left = periods
            while left > 0:
                rows = min(left, <int64_t>ROWS)
                if at_once and system.gap <= system.level and stores.now:
                    advance_at_once(&system, &stores, rows, sums, True)
                elif at_once:
                    advance_at_once(&system, &stores, rows, sums, False)
                    stores.now = 1  # from now on the position is at least s
                else:
                    deficits = advance(&system, &stores, rows, sums)
                    tally(&system, deficits, stores.demand.at, rows, sums)
                    if step:
                        spread(<double *>deficits, rows * LANES, &masses[0], masses.shape[0], step)
                left -= rows
                poll(&work, rows * LANES)
            for v in range(VECTORS):
                sums[RISE * VECTORS + v] -= stores.drawn[v]
        memcpy(&out[0, 0], sums, sizeof(sums))
    return PIPELINE_TOO_SHORT if stores.overflow else DONE
