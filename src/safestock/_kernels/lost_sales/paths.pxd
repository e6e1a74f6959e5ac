# Paths, one to a lane, under several policies that meet the same demands.

from libc.math cimport log1p
from libc.stdint cimport int64_t, uint64_t

from safestock._kernels.lanes cimport (
    LANES, ROWS, VECTORS, WIDTH, Streams, add_where, aligned_vectors, any_lane, draw, draw_normal,
    draw_uniform, drop, greater, lane, mask, open_streams, positive_part, splat, store, vec, vexp,
    vmin, vround, vsqrt, where,
)
from safestock._kernels.lost_sales.long_run cimport start
from safestock._kernels.lost_sales.rules cimport (
    BASICS, HELD, LOST, ORDERS, SHORT, WASTED, Rule, Shop, inlined, open_rule, order_of,
    take_freshest, take_oldest_and_age, up_to_level,
)
from safestock._kernels.work cimport SCRATCH, Work, records, spend, zeros


cdef enum:
    TRACED = 6  # position, order, demand, lost, wasted and held

cdef enum:  # how goods age
    KEEPS
    IN_TURN  # oldest first, and the policy reads no ages: what is left is the latest arrivals
    BY_BATCH

cdef struct Stretch:  # whole cycles of periods; a day's rows of demand are side by side
    int cycles, rows
    int size  # of one vector's state: its shelf, the orders due, and those of this stretch
    vec *demand
    vec *fresh  # the part of the demand that takes the freshest units
    vec *copy
    double *trace


cdef inline vec binomial(vec trials, double chance, vec uniform, vec normal) noexcept nogil:
    """By inversion. Past a mean of 100 that is slow, and a rounded normal is as good."""
    cdef double rarer = min(chance, 1 - chance), odds = rarer / (1 - rarer), k = 0
    cdef mask large = greater(rarer * trials, splat(100.0)), going
    cdef vec few = drop(large, trials), mass = vexp(log1p(-rarer) * few), count = splat(0.0)
    while True:
        uniform -= mass
        going = greater(uniform, splat(0.0)) & greater(few, splat(k))
        if not any_lane(going):
            break
        count = add_where(going, count, splat(1.0))
        mass *= (few - k) * (odds / (k + 1))
        k += 1
    normal *= vsqrt(positive_part(rarer * (1 - rarer) * trials - 1.0 / 12))  # rounding adds 1/12
    count = where(large, vround(rarer * trials + normal), count)
    return count if chance <= 0.5 else trials - count


cdef inline void draw_stretch(
    const Shop *shop, Stretch *stretch, Streams *demands, Streams *choices
) noexcept nogil:
    cdef vec uniform[VECTORS]
    cdef vec normal[VECTORS]
    cdef int i, v
    for i in range(shop.days):
        draw(
            shop.packed + <int64_t>shop.starts[i], demands,
            stretch.demand + i * stretch.cycles * VECTORS, stretch.cycles,
        )
    if shop.whole and 0 < shop.freshest < 1:
        for i in range(stretch.rows):
            draw_uniform(choices, uniform, 1)
            draw_normal(choices, normal, 1, 0.0, 1.0)
            for v in range(VECTORS):
                stretch.fresh[i * VECTORS + v] = binomial(
                    stretch.demand[i * VECTORS + v], shop.freshest, uniform[v], normal[v]
                )
    elif shop.freshest:
        for i in range(stretch.rows * VECTORS):
            stretch.fresh[i] = shop.freshest * stretch.demand[i]


cdef inline inlined advance(
    const Shop *shop, const Rule *given, const Stretch *stretch, int first, vec *state, vec *sums,
    bint simple, int aging,
) noexcept nogil:
    """Two vectors, which hide each other's latency. A `simple` rule has no days, no packs and
    nothing but the position."""
    cdef int lead = shop.lead, life = shop.life, ages = shop.ages, size = stretch.size
    cdef int row, k, i, day = 0, cycle = 0, place
    cdef bint picks = shop.freshest > 0
    cdef Rule rule = given[0]
    cdef double level = rule.level[0], point = rule.point[0], cap = rule.cap[0]
    cdef vec one = splat(1.0), dust = splat(rule.dust), order, demand, sold, wasted, before
    cdef vec stock[2]
    cdef vec position[2]
    cdef vec young[2]  # the arrivals that will not expire today
    cdef vec totals[2][BASICS]
    cdef vec *shelf
    cdef vec *due
    cdef const vec *demands = stretch.demand + first
    cdef const vec *fresh = stretch.fresh + first
    cdef double *traced
    if simple:  # so that they stay in registers
        rule.level, rule.point, rule.cap = &level, &point, &cap
    for k in range(2):  # summed afresh, so that rounding does not pile up
        shelf, stock[k] = state + k * size, splat(0.0)
        for i in range(1 if aging == KEEPS else life - 1):
            stock[k] += shelf[i]
        position[k] = young[k] = stock[k]
        for i in range(lead):
            position[k] += shelf[ages + i]
        for i in range(BASICS):
            totals[k][i] = splat(0.0)

    for row in range(stretch.rows):
        place = (row if simple else day * stretch.cycles + cycle) * VECTORS
        for k in range(2):
            shelf, before, demand = state + k * size, position[k], demands[place + k]
            due = shelf + ages + row
            if simple:
                order = up_to_level(&rule, 0, before, False)
            else:
                if aging == KEEPS:
                    shelf[0] = stock[k]
                order = order_of(shop, &rule, day, before, shelf, due, stretch.copy, WIDTH)
            due[lead] = order
            stock[k] += due[0]
            sold = vmin(stock[k], demand)
            stock[k] -= sold
            position[k] = (before - sold) + order
            wasted = splat(0.0)
            if aging == IN_TURN:
                young[k] += due[0] - shelf[row + (row >= life - 1)]
                wasted = positive_part(stock[k] - young[k])
            elif aging == BY_BATCH:
                shelf[life - 1] = due[0]
                if picks:
                    take_freshest(shelf, life, fresh[place + k])
                wasted = take_oldest_and_age(
                    shelf, life, demand - fresh[place + k] if picks else demand
                )
            if aging != KEEPS:
                stock[k] -= wasted
                position[k] -= wasted
                totals[k][WASTED] += wasted
            totals[k][HELD] += stock[k]
            totals[k][LOST] += demand - sold
            totals[k][SHORT] = add_where(greater(demand - sold, dust), totals[k][SHORT], one)
            totals[k][ORDERS] = add_where(greater(order, splat(0.0)), totals[k][ORDERS], one)
            if not simple and stretch.trace and first + k == 0:
                traced = stretch.trace + row * TRACED
                traced[0], traced[1], traced[2] = lane(before, 0), lane(order, 0), lane(demand, 0)
                traced[3], traced[4] = lane(demand - sold, 0), lane(wasted, 0)
                traced[5] = lane(stock[k], 0)
        day += 1
        if day == shop.days:
            day, cycle = 0, cycle + 1

    for k in range(2):
        shelf = state + k * size
        if aging == KEEPS:
            shelf[0] = stock[k]
        elif aging == IN_TURN:
            for i in range(life - 1):
                shelf[i] = shelf[stretch.rows + i + (stretch.rows + i >= life - 1)]
            for i in range(life - 2, -1, -1):
                shelf[i] = vmin(shelf[i], positive_part(stock[k]))
                stock[k] -= shelf[i]
        for i in range(lead):
            shelf[ages + i] = shelf[ages + stretch.rows + i]
        for i in range(BASICS):
            sums[i * VECTORS + first + k] += totals[k][i]


cdef inline void advance_all(
    const Shop *shop, const Rule *rule, const Stretch *stretch, vec *state, vec *sums
) noexcept nogil:
    cdef bint simple = shop.days == 1 and not (
        shop.table or rule.weight or rule.pack or stretch.trace
    )
    cdef bint reads_ages = shop.freshest or shop.table or rule.weight
    cdef int first, aging = KEEPS if not shop.life else BY_BATCH if reads_ages else IN_TURN
    for first in range(0, 2 if stretch.trace else VECTORS, 2):
        if not simple:
            advance(shop, rule, stretch, first, state, sums, False, aging)
        elif aging == KEEPS:
            advance(shop, rule, stretch, first, state, sums, True, KEEPS)
        elif aging == IN_TURN:
            advance(shop, rule, stretch, first, state, sums, True, IN_TURN)
        else:
            advance(shop, rule, stretch, first, state, sums, True, BY_BATCH)
        state += 2 * stretch.size


cdef inline vec *vectors(Work *work, double count) noexcept nogil:
    cdef double *room = zeros(work, SCRATCH, count * WIDTH + 8)
    return aligned_vectors(room) if room else NULL


cdef inline int64_t simulate(
    Work *work, const Shop *shop, const double *rows, int count, const uint64_t *seed,
    int64_t warm_up, int64_t periods, double *means, double *trace,
) noexcept nogil:
    """Fill means[policy, basic, lane] after `warm_up`. Return `periods`, rounded up.

    `trace`, unless NULL, receives the periods of an empty shop, and has room for a stretch more.
    """
    cdef Stretch stretch
    cdef Streams demands, choices
    cdef int i, k, path, days = shop.days
    cdef int64_t done = 0
    stretch.cycles = (ROWS + days - 1) // days
    stretch.rows, stretch.trace = stretch.cycles * days, trace
    stretch.size = shop.ages + shop.lead + stretch.rows
    stretch.demand = vectors(work, stretch.rows * VECTORS)
    stretch.fresh, stretch.copy = vectors(work, stretch.rows * VECTORS), vectors(work, shop.ages)
    cdef Py_ssize_t each = stretch.size * VECTORS
    cdef vec *states = vectors(work, <double>count * each)
    cdef vec *sums = vectors(work, count * BASICS * VECTORS)
    cdef Rule *rules = <Rule *>records(work, SCRATCH, count, sizeof(Rule))
    cdef double *levels = zeros(work, SCRATCH, 3.0 * days * count)
    cdef double *first = zeros(work, SCRATCH, stretch.size)
    cdef double *state
    if work.status:
        return 0
    for i in range(count):
        rules[i] = open_rule(shop, rows + i * (2 + 3 * days), levels + 3 * days * i)
        for path in range(0 if trace else LANES):
            start(shop, &rules[i], (path + 0.5) / LANES, first)
            state = <double *>(states + i * each + path // WIDTH * stretch.size) + path % WIDTH
            for k in range(shop.ages + shop.lead):
                state[k * WIDTH] = first[k]
    open_streams(&demands, seed, 0)
    open_streams(&choices, seed, 1)
    while done < periods and spend(work, stretch.rows * LANES * (8.0 + shop.ages) * count):
        draw_stretch(shop, &stretch, &demands, &choices)
        for i in range(count):
            advance_all(shop, &rules[i], &stretch, states + i * each, sums + i * BASICS * VECTORS)
        if warm_up > 0:
            warm_up -= stretch.rows
            for i in range(count * BASICS * VECTORS if warm_up <= 0 else 0):
                sums[i] = splat(0.0)
        else:
            done += stretch.rows
        if trace:
            stretch.trace += stretch.rows * TRACED
    for i in range(count * BASICS * VECTORS):
        store(means + i * WIDTH, sums[i] / splat(done))
    return done
