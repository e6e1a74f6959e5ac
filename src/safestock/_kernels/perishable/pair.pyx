"""The event loop of network.pyx written out for two shelves."""

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

from safestock._kernels.lanes cimport (
    LANES, ROWS, VECTORS, WIDTH, Buffer, Streams, add_where, at_most, draw_exponential,
    draw_uniform, greater, less, mask, open_streams, poll, splat, store, vec, vmin,
)
from safestock._kernels.perishable.ages cimport stock_area


ctypedef struct Shelf:
    vec life
    vec gap
    vec half_supply
    vec lends_above  # the least age at which the other product may take an item: 0 or never


ctypedef struct Sums:
    vec stock
    vec expired
    vec issue_age
    vec own
    vec lent


ctypedef struct State:
    vec age_a
    vec age_b
    vec time
    vec asked_a
    Sums a
    Sums b


cdef inline Shelf describe(const double *row, bint lends) noexcept nogil:
    cdef Shelf shelf
    shelf.life, shelf.gap, shelf.half_supply = splat(row[0]), splat(row[1]), splat(row[2] / 2)
    shelf.lends_above = splat(0 if lends else 1e300)
    return shelf


cdef inline void advance(
    State *s, Shelf a, Shelf b, vec share_a, vec wait, vec pick, vec gap
) noexcept nogil:
    cdef vec one = splat(1), zero = splat(0)
    cdef vec left_a = a.life - s.age_a, left_b = b.life - s.age_b
    cdef vec left = vmin(left_a, left_b), step = vmin(wait, left)
    cdef vec age_a = s.age_a + step, age_b = s.age_b + step
    cdef mask demand = less(wait, left)
    cdef mask expires_a = at_most(left_a, step), expires_b = ~(demand | expires_a)
    cdef mask asks_a = demand & less(pick, share_a), asks_b = demand & ~asks_a
    cdef mask own_a = asks_a & greater(age_a, zero), own_b = asks_b & greater(age_b, zero)
    cdef mask lends_a = (asks_b & ~own_b) & greater(age_a, a.lends_above)
    cdef mask lends_b = (asks_a & ~own_a) & greater(age_b, b.lends_above)

    s.time += step
    s.asked_a = add_where(asks_a, s.asked_a, one)
    count(&s.a, stock_area(s.age_a, age_a, a.half_supply), age_a, expires_a, own_a, lends_a)
    count(&s.b, stock_area(s.age_b, age_b, b.half_supply), age_b, expires_b, own_b, lends_b)
    s.age_a = add_where(expires_a | own_a | lends_a, age_a, -a.gap * gap)
    s.age_b = add_where(expires_b | own_b | lends_b, age_b, -b.gap * gap)


cdef inline void count(
    Sums *sums, vec area, vec age, mask expires, mask own, mask lends
) noexcept nogil:
    sums.stock += area
    sums.expired = add_where(expires, sums.expired, splat(1))
    sums.issue_age = add_where(own | lends, sums.issue_age, age)
    sums.own = add_where(own, sums.own, splat(1))
    sums.lent = add_where(lends, sums.lent, splat(1))


cdef inline double *outcomes(
    double *row, vec asked, vec own, vec borrowed, bint borrows
) noexcept nogil:
    """Write one product's rows of the totals, and return the row after them."""
    store(row, own)
    if borrows:
        row += LANES
        store(row, borrowed)
    store(row + LANES, asked - own - borrowed)
    return row + 2 * LANES


def run(
    const double[:, ::1] shelves, const int64_t[::1] starts, double wait,
    const uint64_t[::1] seed, unsigned purpose, int64_t steps,
    double[:, ::1] ages, double[:, ::1] totals,
):
    """The same, to rounding, as `network.run` without a log."""
    cdef Streams streams
    cdef Buffer waits, picks, gaps
    cdef State[VECTORS] states
    cdef State *s
    cdef bint a_borrows = starts[1] - starts[0] > 2, b_borrows = starts[2] - starts[1] > 2
    cdef Shelf a = describe(&shelves[0, 0], b_borrows), b = describe(&shelves[1, 0], a_borrows)
    cdef vec share_a = splat(shelves[0, 3])
    cdef double *row
    cdef int64_t work = 0, remaining = steps
    cdef int rows, r, v, i
    with nogil:
        open_streams(&streams, &seed[0], purpose)
        memset(states, 0, sizeof(states))
        for v in range(VECTORS):
            memcpy(&states[v].age_a, &ages[0, v * WIDTH], sizeof(vec))
            memcpy(&states[v].age_b, &ages[1, v * WIDTH], sizeof(vec))
        while remaining > 0:
            rows = min(remaining, ROWS)
            remaining -= rows
            draw_exponential(&streams, waits.at, rows, wait)
            draw_uniform(&streams, picks.at, rows)
            draw_exponential(&streams, gaps.at, rows, 1)
            for r in range(rows):
                for v in range(VECTORS):
                    i = r * VECTORS + v
                    advance(&states[v], a, b, share_a, waits.at[i], picks.at[i], gaps.at[i])
            poll(&work, rows * LANES)

        for v in range(VECTORS):
            s, i = &states[v], v * WIDTH
            store(&ages[0, i], s.age_a)
            store(&ages[1, i], s.age_b)
            store(&totals[0, i], s.time)
            store(&totals[1, i], s.a.stock)
            store(&totals[2, i], s.b.stock)
            store(&totals[3, i], s.a.expired)
            store(&totals[4, i], s.b.expired)
            store(&totals[5, i], s.a.issue_age)
            store(&totals[6, i], s.b.issue_age)
            row = outcomes(&totals[7, i], s.asked_a, s.a.own, s.b.lent, a_borrows)
            outcomes(
                row, <double>steps - s.asked_a - s.a.expired - s.b.expired, s.b.own, s.a.lent,
                b_borrows,
            )
