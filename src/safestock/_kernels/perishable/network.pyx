"""Demands and expiries on any number of shelves with any substitution lists."""

from libc.stdint cimport int64_t, uint64_t

from safestock._kernels.lanes cimport (
    LANES, ROWS, VECTORS, Buffer, Streams, add_where, any_lane, at_least, at_most,
    draw_exponential, draw_uniform, greater, less, mask, open_streams, poll, splat, vec, vmin,
    where,
)
from safestock._kernels.perishable.ages cimport AGE, ASKER, NOBODY, SHELF, TIME, stock_area

cdef enum:
    LIFE
    GAP
    SUPPLY
    SHARE_END
    COLUMNS


# The vectors of shelf or outcome i start at i * VECTORS.
ctypedef struct Network:
    int size
    const double *shelves
    const int64_t *starts
    const int64_t *sources
    vec *ages
    vec *time
    vec *stock
    vec *expired
    vec *issue_age
    vec *outcomes


cdef inline void note(vec *log, int v, mask happens, int shelf, vec age) noexcept nogil:
    log[SHELF * VECTORS + v] = where(happens, splat(shelf), log[SHELF * VECTORS + v])
    log[AGE * VECTORS + v] = where(happens, age, log[AGE * VECTORS + v])


cdef inline void pass_time(
    Network n, const vec *wait, const vec *gap, vec *pick, vec *log
) noexcept nogil:
    """Move to the next event. Where that is an expiry, remove the item and void `pick`."""
    cdef vec[VECTORS] step
    cdef vec age, later, half_supply
    cdef mask expires
    cdef double life, mean_gap
    cdef int shelf, v, i
    for v in range(VECTORS):
        step[v] = wait[v]
    for shelf in range(n.size):
        life = n.shelves[shelf * COLUMNS + LIFE]
        for v in range(VECTORS):
            step[v] = vmin(step[v], life - n.ages[shelf * VECTORS + v])
    for v in range(VECTORS):
        n.time[v] += step[v]
        pick[v] = where(less(step[v], wait[v]), splat(NOBODY), pick[v])
        if log:
            log[TIME * VECTORS + v], log[AGE * VECTORS + v] = n.time[v], splat(0)
            log[ASKER * VECTORS + v], log[SHELF * VECTORS + v] = splat(NOBODY), splat(NOBODY)
    for shelf in range(n.size):
        life, mean_gap = n.shelves[shelf * COLUMNS + LIFE], n.shelves[shelf * COLUMNS + GAP]
        half_supply = splat(n.shelves[shelf * COLUMNS + SUPPLY] / 2)
        for v in range(VECTORS):
            i = shelf * VECTORS + v
            age = n.ages[i]
            later, expires = age + step[v], at_most(life - age, step[v])
            n.stock[i] += stock_area(age, later, half_supply)
            n.expired[i] = add_where(expires, n.expired[i], splat(1))
            n.ages[i] = add_where(expires, later, -mean_gap * gap[v])
            if log:
                note(log, v, expires, shelf, splat(life))


cdef inline void serve(Network n, const vec *gap, const vec *pick, vec *log) noexcept nogil:
    """Walk each product's list in the lanes where it is asked for, until none is still asking."""
    cdef mask[VECTORS] asking
    cdef mask takes, somewhere
    cdef vec age
    cdef double low = 0, high, mean_gap
    cdef int product, outcome, shelf, v, i
    for product in range(n.size):
        high = n.shelves[product * COLUMNS + SHARE_END]
        for v in range(VECTORS):
            asking[v] = at_least(pick[v], splat(low)) & less(pick[v], splat(high))
            if log:
                i = ASKER * VECTORS + v
                log[i] = where(asking[v], splat(product), log[i])
        low = high
        for outcome in range(n.starts[product], n.starts[product + 1]):
            shelf = n.sources[outcome]
            if shelf == NOBODY:
                for v in range(VECTORS):
                    i = outcome * VECTORS + v
                    n.outcomes[i] = add_where(asking[v], n.outcomes[i], splat(1))
                break
            mean_gap = n.shelves[shelf * COLUMNS + GAP]
            for v in range(VECTORS):
                i = shelf * VECTORS + v
                age = n.ages[i]
                takes = asking[v] & greater(age, splat(0))
                asking[v] = asking[v] & ~takes
                n.issue_age[i] = add_where(takes, n.issue_age[i], age)
                n.ages[i] = add_where(takes, age, -mean_gap * gap[v])
                i = outcome * VECTORS + v
                n.outcomes[i] = add_where(takes, n.outcomes[i], splat(1))
                if log:
                    note(log, v, takes, shelf, age)
            somewhere = asking[0]
            for v in range(1, VECTORS):
                somewhere = somewhere | asking[v]
            if not any_lane(somewhere):
                break


def run(
    const double[:, ::1] shelves, const int64_t[::1] starts, const int64_t[::1] sources,
    double wait, const uint64_t[::1] seed, unsigned purpose, int64_t steps,
    double[:, ::1] ages, double[:, ::1] totals, double[:, :, ::1] log=None,
):
    """Advance `ages[shelf, lane]` by `steps` events, adding to `totals[quantity, lane]`.

    A row of `shelves` holds the life, the mean gap between supplies, the supply rate, and the
    share of all demand that is for this product or an earlier one. `wait` is the mean time between
    demands. Product i's outcomes are starts[i]:starts[i + 1]; `sources` has the shelf of each, and
    -1 for the last, which is a loss. The totals are the time; by shelf the integral of stock, then
    the expiries, then the summed ages at issue; and the count of each outcome. `log`, if given, has
    the shape (steps, 4, lanes).
    """
    cdef Streams streams
    cdef Buffer waits, picks, gaps
    cdef Network n
    cdef vec *entry = NULL
    cdef int64_t work = 0
    cdef int rows, row, i
    n.size, n.shelves = shelves.shape[0], &shelves[0, 0]
    n.starts, n.sources = &starts[0], &sources[0]
    n.ages, n.time, n.stock = <vec *>&ages[0, 0], <vec *>&totals[0, 0], <vec *>&totals[1, 0]
    n.expired = n.stock + n.size * VECTORS
    n.issue_age = n.expired + n.size * VECTORS
    n.outcomes = n.issue_age + n.size * VECTORS
    if log is not None:
        entry = <vec *>&log[0, 0, 0]
    with nogil:
        open_streams(&streams, &seed[0], purpose)
        while steps > 0:
            rows = min(steps, ROWS)
            steps -= rows
            draw_exponential(&streams, waits.at, rows, wait)
            draw_uniform(&streams, picks.at, rows)
            draw_exponential(&streams, gaps.at, rows, 1)
            for row in range(rows):
                i = row * VECTORS
                pass_time(n, waits.at + i, gaps.at + i, picks.at + i, entry)
                serve(n, gaps.at + i, picks.at + i, entry)
                if entry:
                    entry += 4 * VECTORS
            poll(&work, rows * LANES * sources.shape[0] // 2)
