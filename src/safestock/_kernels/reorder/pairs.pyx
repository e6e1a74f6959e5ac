"""Long-run derivatives for any lead times, from shifted pairs of paths.

In each stretch of periods every lane picks one period, in proportion to the density with which
its demand would bring the position exactly to s, and starts a pair (copies.pxd) from there.
"""

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

from safestock._kernels.lanes cimport (
    LANES, VECTORS, WIDTH, Buffer, add_where, at_least, draw_uniform, drop, equal, gather, greater,
    keep, lane, less, load, mask, open_streams, poll, positive_part, splat, vec, vfloor, vmax,
    vmin, where,
)
from safestock._kernels.reorder.copies cimport Pair, follow
from safestock._kernels.reorder.stores cimport (
    Stores, book, draw_times, open_stores, quote, receive, restart, review, tally,
)
from safestock._kernels.reorder.system cimport (
    BACKLOG, BASICS, CURVE, DONE, ON_HAND, OPENING_BACKLOG, OPENING_STOCK, PIPELINE_TOO_SHORT,
    STOCKOUT, System, piece_at, unpack,
)

# The rows of the output: values, their derivatives in a shift, weighted changes, total weight.
cdef enum:
    SHIFTS = BASICS
    CHANGES = 2 * BASICS
    WEIGHT = 3 * BASICS


cdef inline vec look_up(const double *table, double cells, double top, vec x) noexcept nogil:
    """Read a table of averages over equal cells of [0, top], with an entry more for `top`."""
    cdef double density = cells / top if top > 0 else 0
    cdef vec cell = vfloor(vmin(positive_part(x) * density, splat(cells - 1)))
    return gather(table, where(at_least(x, splat(top * (1 - 1e-9))), splat(cells), cell))


cdef inline void pick(
    const System *system, Stores *stores, Pair *pair, int rows, const double[::1] rates, bint by_age
) noexcept nogil:
    cdef Buffer running
    cdef vec uniform[VECTORS]
    cdef vec total, rate, age
    cdef int row, v, at
    draw_uniform(&pair.streams, uniform, 1)
    for v in range(VECTORS):
        total, age = splat(0.0), pair.age[v]
        for row in range(rows):
            at = row * VECTORS + v
            rate = look_up(
                &rates[0], rates.shape[0] - 1, system.gap, system.gap - stores.drawn_before.at[at]
            )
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
    const System *system, Stores *stores, int rows, const double[::1] densities, vec *sums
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
            if densities.shape[0]:
                sums[STOCKOUT * VECTORS + v] -= keep(
                    at_least(opening, zero),
                    look_up(&densities[0], densities.shape[0] - 1, system.level, opening),
                )
            if system.pieces:
                if system.at_start:
                    closing = opening
                for i in range(WIDTH):
                    slopes[i] = system.slopes[piece_at(system, lane(closing, i))]
                sums[CURVE * VECTORS + v] += load(slopes)


def run(
    const double[::1] packed,
    const uint64_t[::1] seed,
    double[::1] scratch,
    int64_t slots,
    int64_t warm_up,
    int64_t periods,
    int stretch,
    const double[::1] rates,
    bint by_age,
    const double[::1] densities,
    int64_t most_life,
    double[:, ::1] out,
):
    """Fill out[quantity, lane]. Without `rates` no pairs are run; `scratch` starts as zeros."""
    cdef System system = unpack(&packed[0])
    cdef Stores stores
    cdef Pair pair
    cdef vec sums[(WEIGHT + 1) * VECTORS]
    cdef double first_due[LANES]
    cdef int64_t work = 0, room = (slots + system.servers) * VECTORS
    cdef int status = DONE, rows, row, v
    cdef bint launching
    with nogil:
        memset(sums, 0, sizeof(sums))
        memset(&pair, 0, sizeof(pair))
        open_stores(&stores, &seed[0], &scratch[0], slots)
        open_streams(&pair.streams, &seed[0], 2)
        pair.prompt.due, pair.prompt.workloads = stores.due + room, stores.workloads + room
        pair.late.due, pair.late.workloads = stores.due + 2 * room, stores.workloads + 2 * room
        restart(&system, &stores)
        while stores.now < warm_up + periods and status == DONE:
            if stores.now == warm_up:
                memset(sums, 0, sizeof(sums))
            launching = stores.now >= warm_up and rates.shape[0] > 0
            rows = min(stretch, warm_up + periods * (stores.now >= warm_up) - stores.now)
            review(&system, &stores, rows, sums, True)
            draw_times(&system, &stores.leads, stores.lead.at, stores.service.at, rows)
            if rates.shape[0]:
                pick(&system, &stores, &pair, rows, rates, by_age)
            quote_and_note(&system, &stores, &pair, rows)
            if stores.overflow:
                status = PIPELINE_TOO_SHORT
                break
            if launching:
                book(&stores, rows, NULL, pair.row)
                copy_pipeline(&stores, &pair, first_due)
                book(&stores, rows, pair.row, NULL)
            else:
                book(&stores, rows, NULL, NULL)
            receive(&stores, rows)
            tally(&system, stores.deficit_before.at, stores.demand.at, rows, sums)
            tally_shifts(&system, &stores, rows, densities, sums + SHIFTS * VECTORS)
            if launching:
                for v in range(VECTORS):
                    sums[WEIGHT * VECTORS + v] += pair.weight[v]
                    for row in range(rows):
                        # The stock once demand has taken the position exactly to s.
                        pair.prompt.stock[v] = where(
                            equal(pair.row[v], splat(row)),
                            system.level - system.gap
                            + stores.drawn_before.at[row * VECTORS + v]
                            - stores.deficit_before.at[row * VECTORS + v],
                            pair.prompt.stock[v],
                        )
                status = follow(
                    &system, &pair, first_due, slots, most_life, sums + CHANGES * VECTORS, &work
                )
            poll(&work, 4 * rows * LANES)
        memcpy(&out[0, 0], sums, sizeof(sums))
    return status
