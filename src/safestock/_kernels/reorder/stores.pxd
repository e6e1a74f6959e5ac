# One store per lane, advanced up to ROWS periods at a time. The position never depends on the
# deliveries, so each step is a pass of its own: review, quote lead times, book, receive, tally.

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from safestock._kernels.lanes cimport (
    LANES, ROWS, VECTORS, WIDTH, Buffer, Streams, add_where, aligned_vectors, any_lane, append,
    draw, draw_uniform, drop, greater, keep, lane, lane_numbers, less, load, mask, open_streams,
    positive_part, splat, vec, vfloor, vmax, vmin,
)
from safestock._kernels.reorder.system cimport (
    BACKLOG, CURVE, ON_HAND, OPENING_BACKLOG, OPENING_STOCK, ORDERS, STOCKOUT, System, curve_at,
)


cdef struct Totals:
    # Sums of the deficit before and after demand, in full and as far as stock covers it.
    vec before
    vec before_in_stock
    vec after
    vec after_in_stock
    vec stockouts


cdef struct Stores:
    # Streams lie between the buffers, since a store and a load 4 kB apart stall each other.
    Buffer demand
    Streams demands
    Buffer size
    Buffer deficit_before
    Streams leads
    Buffer drawn_before
    Buffer lead
    Buffer service
    vec drawn[VECTORS]
    vec deficit[VECTORS]
    vec *due  # a ring of `slots` periods: what arrives at the start of each
    vec *workloads  # rising, `servers` to a vector of lanes
    int64_t slots
    int64_t now
    bint overflow


cdef inline void open_stores(
    Stores *stores, const uint64_t *seed, double *scratch, int64_t slots
) noexcept nogil:
    open_streams(&stores.demands, seed, 0)
    open_streams(&stores.leads, seed, 1)
    stores.due = aligned_vectors(scratch)
    stores.workloads = stores.due + slots * VECTORS
    stores.slots = slots
    stores.overflow = False


cdef inline void restart(const System *system, Stores *stores) noexcept nogil:
    """Begin new paths, with nothing on order."""
    cdef int v
    if system.start_scale:
        draw_uniform(&stores.leads, stores.drawn, 1)
    else:
        draw(system.start, &stores.leads, stores.drawn, 1)
    for v in range(VECTORS):
        if system.start_step:
            stores.drawn[v] = system.start_step * vfloor(system.start_scale * stores.drawn[v])
        elif system.start_scale:
            stores.drawn[v] *= system.start_scale
        stores.deficit[v] = stores.drawn[v]
    memset(stores.due, 0, (stores.slots + system.servers) * LANES * sizeof(double))
    stores.now = 0


cdef inline void review(
    const System *system, Stores *stores, int rows, vec *sums, bint keep_sizes
) noexcept nogil:
    """Draw demand and follow the position. Rows go outermost, to hide the recursion's latency."""
    cdef vec gap = splat(system.gap), one = splat(1.0), after
    cdef vec drawn[VECTORS]
    cdef vec orders[VECTORS]
    cdef mask ordering
    cdef int row, v, at
    draw(system.demand, &stores.demands, stores.demand.at, rows)
    for v in range(VECTORS):
        drawn[v], orders[v] = stores.drawn[v], sums[ORDERS * VECTORS + v]
    for row in range(rows):
        for v in range(VECTORS):
            at = row * VECTORS + v
            after = drawn[v] + stores.demand.at[at]
            stores.drawn_before.at[at] = drawn[v]
            ordering = greater(after, gap)
            drawn[v] = drop(ordering, after)
            orders[v] = add_where(ordering, orders[v], one)
            if keep_sizes:
                stores.size.at[at] = keep(ordering, after)
    for v in range(VECTORS):
        stores.drawn[v], sums[ORDERS * VECTORS + v] = drawn[v], orders[v]


cdef inline void draw_times(
    const System *system, Streams *streams, vec *delay, vec *service, int rows
) noexcept nogil:
    """Every period has its own times, used or not, so that two policies share them."""
    cdef int at
    if system.fixed_delay < 0:
        draw(system.delay, streams, delay, rows)
    else:
        for at in range(rows * VECTORS):
            delay[at] = splat(system.fixed_delay)
    if system.servers:
        draw(system.service, streams, service, rows)


cdef inline vec join(vec *workloads, Py_ssize_t servers, mask ordering, vec service) noexcept nogil:
    """Give an order to the first free server, and return its time to the end of service."""
    cdef vec finish = add_where(ordering, workloads[0], service), rising = finish
    cdef Py_ssize_t i
    for i in range(servers - 1):
        workloads[i] = vmin(rising, workloads[i + 1])
        rising = vmax(rising, workloads[i + 1])
    workloads[servers - 1] = rising
    return finish


cdef inline void work_off(vec *workloads, Py_ssize_t servers) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(servers):
        workloads[i] = positive_part(workloads[i] - 1.0)


cdef inline void quote(const System *system, Stores *stores, int first, int last) noexcept nogil:
    """Add the time at the supplier to the lead times of these rows."""
    cdef Py_ssize_t servers = system.servers
    cdef vec *workloads
    cdef vec longest = splat(0.0)
    cdef int row, v, at
    for row in range(first, last):
        for v in range(VECTORS):
            at, workloads = row * VECTORS + v, stores.workloads + v * servers
            work_off(workloads, servers)
            stores.lead.at[at] += join(
                workloads, servers, greater(stores.size.at[at], splat(0.0)), stores.service.at[at]
            )
            longest = vmax(longest, stores.lead.at[at])
    stores.overflow |= any_lane(greater(longest, splat(stores.slots - ROWS - 2)))


cdef inline void book(Stores *stores, int rows, const vec *first, const vec *last) noexcept nogil:
    """Enter in the ring the orders of the rows from `first` up to `last`, which vary by lane."""
    cdef double places[ROWS * LANES + WIDTH]
    cdef double sizes[ROWS * LANES + WIDTH]
    cdef double *due = <double *>stores.due
    cdef int64_t wrap = stores.slots * LANES - 1, today = stores.now & (stores.slots - 1)
    cdef int count = 0, row, v, at
    cdef vec numbers, begin, end
    cdef mask chosen
    for v in range(VECTORS):
        numbers = lane_numbers(v)
        if first:
            begin = first[v]
        if last:
            end = last[v]
        for row in range(rows):
            at = row * VECTORS + v
            chosen = greater(stores.size.at[at], splat(0.0))
            if first:
                chosen = chosen & ~less(splat(row), begin)
            if last:
                chosen = chosen & less(splat(row), end)
            append(
                places + count,
                chosen,
                (stores.lead.at[at] + <double>(today + row + 1)) * <double>LANES + numbers,
            )
            count += append(sizes + count, chosen, stores.size.at[at])
    for at in range(count):
        due[<int64_t>places[at] & wrap] += sizes[at]


cdef inline void book_fixed(Stores *stores, int rows, int64_t lead) noexcept nogil:
    cdef vec *due
    cdef int row, v
    for row in range(rows):
        due = stores.due + ((stores.now + row + 1 + lead) & (stores.slots - 1)) * VECTORS
        for v in range(VECTORS):
            due[v] = stores.size.at[row * VECTORS + v]


cdef inline void receive(Stores *stores, int rows) noexcept nogil:
    cdef vec deficit[VECTORS]
    cdef vec *due
    cdef int row, v
    for v in range(VECTORS):
        deficit[v] = stores.deficit[v]
    for row in range(rows):
        due = stores.due + ((stores.now + row) & (stores.slots - 1)) * VECTORS
        for v in range(VECTORS):
            deficit[v] -= due[v]
            due[v] = splat(0.0)
            stores.deficit_before.at[row * VECTORS + v] = deficit[v]
            deficit[v] += stores.demand.at[row * VECTORS + v]
    for v in range(VECTORS):
        stores.deficit[v] = deficit[v]
    stores.now += rows


cdef inline vec curve_of(const System *system, vec stock) noexcept nogil:
    cdef double costs[WIDTH]
    cdef int i
    for i in range(WIDTH):
        costs[i] = curve_at(system, lane(stock, i))
    return load(costs)


cdef inline void note(Totals *totals, vec before, vec after, vec level, vec limit) noexcept nogil:
    totals.before += before
    totals.before_in_stock += vmin(before, level)
    totals.after += after
    totals.after_in_stock += vmin(after, level)
    totals.stockouts = add_where(greater(after, limit), totals.stockouts, splat(1.0))


cdef inline Totals no_totals() noexcept nogil:
    cdef vec zero = splat(0.0)
    return Totals(zero, zero, zero, zero, zero)


cdef inline void post(const Totals *totals, double stocked, vec *sums) noexcept nogil:
    """Add one vector's totals to its sums. `stocked` is S times the number of periods."""
    sums[ON_HAND * VECTORS] += stocked - totals.after_in_stock
    sums[BACKLOG * VECTORS] += totals.after - totals.after_in_stock
    sums[OPENING_STOCK * VECTORS] += stocked - totals.before_in_stock
    sums[OPENING_BACKLOG * VECTORS] += totals.before - totals.before_in_stock
    sums[STOCKOUT * VECTORS] += totals.stockouts


cdef inline void tally(
    const System *system, const vec *deficits, const vec *demands, int rows, vec *sums
) noexcept nogil:
    """Add these periods' stock measures to sums[quantity * VECTORS + vector]."""
    cdef vec level = splat(system.level), limit = splat(system.level - system.empty), opening
    cdef Totals totals
    cdef int row, v, at
    for v in range(VECTORS):
        totals = no_totals()
        for row in range(rows):
            at = row * VECTORS + v
            note(&totals, deficits[at], deficits[at] + demands[at], level, limit)
        post(&totals, rows * system.level, sums + v)
    if system.pieces:
        for row in range(rows):
            for v in range(VECTORS):
                opening = level - deficits[row * VECTORS + v]
                if not system.at_start:
                    opening -= demands[row * VECTORS + v]
                sums[CURVE * VECTORS + v] += curve_of(system, opening)
