# Whether a policy has a long run, where a path starts, and how long it takes to forget that.

from libc.math cimport INFINITY, floor

from safestock._kernels.lost_sales.rules cimport Rule, Shop


cdef enum:
    REPEATS = -1  # in place of a warm-up: the first orders come back for ever
    CLIMBS = -2  # stock grows without end, or for longer than any shop lasts

cdef enum:
    LONGEST_CLIMB = 100000  # periods; nearly three centuries of days


cdef inline bint repeats(const Shop *shop, const Rule *rule) noexcept nogil:
    """Where goods last one period, demand never changes the position."""
    cdef double position
    cdef int day, back, past
    for day in range(shop.days if shop.life == 1 and shop.lead and not rule.weight else 0):
        position = 0
        for back in range(1, shop.lead + 1):
            past = (day + shop.lead * shop.days - back) % shop.days
            position += rule.cap[past] if rule.point[past] > 0 else 0
        if rule.point[day] > 0 and rule.cap[day] > 0 and not (
            position < rule.point[day] and position + rule.cap[day] <= rule.level[day] + rule.dust
        ):
            return True
    return False


cdef inline double batch_of(const Shop *shop, const Rule *rule) noexcept nogil:
    """How far the position swings because orders are saved up."""
    cdef double batch = shop.pack if shop.pack > shop.step else 0
    cdef int day
    for day in range(shop.days):
        if rule.point[day] > 0:
            batch = max(batch, min(rule.level[day] - rule.point[day], rule.cap[day]))
    return batch


cdef inline double even_order(const Shop *shop, const Rule *rule) noexcept nogil:
    """The order that keeps to the level if all are alike and none is sold out before it expires."""
    cdef double lowest = INFINITY
    cdef int day
    if shop.life < 2 or shop.table or rule.weight:
        return 0
    for day in range(shop.days):
        lowest = min(lowest, rule.level[day])
    return (lowest + (shop.life - 1) * shop.freshest * shop.mean) / (shop.lead + shop.life)


cdef inline double warm_up_of(const Shop *shop, const Rule *rule) noexcept nogil:
    """Periods after which the start is forgotten, or one of the reasons above why it never is."""
    cdef double drift = rule.supply - shop.mean, room = 0, climb = 0, highest = 0
    cdef double walk, batch, even
    cdef double periods = 32.0 * (shop.lead + 1) + 8.0 * shop.life
    cdef int day
    if shop.table:
        return 8 * (periods + shop.states.most * shop.grid / shop.mean)
    if repeats(shop, rule):
        return REPEATS
    for day in range(shop.days):
        if not rule.level[day] < INFINITY:
            return CLIMBS
        highest = room = max(room, rule.point[day])
    if rule.weight:
        room, periods = room / rule.weight, periods + 8 / rule.weight
    else:
        room = max(room - shop.lead * min(rule.supply, shop.mean), 0.0)
    if shop.life:
        room = min(room, shop.life * rule.supply)
    # Under a cap, stock is a random walk between nothing and the level: eight relaxation times.
    walk = room * room / shop.variance
    if drift >= 0 and room:
        climb = min(room / drift, walk)
    if climb > LONGEST_CLIMB and not shop.life:
        return CLIMBS
    periods += 2 * climb + 8 * min(2 * shop.variance / (drift * drift), walk / 5)
    # What expires is ordered again, so with the freshest sold first each batch's size is a random
    # walk between the demand and the cap, with one step in a lead time and a life.
    even = even_order(shop, rule) if shop.freshest else 0
    room = max(min(even - shop.mean, rule.supply - even), 0.0)
    periods += 4.0 * (shop.lead + shop.life) * room * room / shop.variance
    # Lanes start at different phases of the order cycle, so a few cycles do where it is regular.
    batch = batch_of(shop, rule)
    # Where far more is ordered than can sell, the surplus goes round as one batch, and saved-up
    # orders split from it only by chance. That was seen to take up to 1,300 turns.
    if batch and shop.life > 1 and not rule.weight:
        room = min(max(highest / ((shop.lead + shop.life) * shop.mean) - 0.7, 0.0), 1.0)
        periods += 2048.0 * (shop.lead + shop.life) * room * room
    return periods + min(0.4 * batch * batch / shop.variance, 20 * batch / shop.mean)


cdef inline void start(
    const Shop *shop, const Rule *rule, double phase, double *state
) noexcept nogil:
    """Even orders under way, since uneven ones last long where the shelf is often emptied, and
    stock for a `phase` of the order cycle.

    With the oldest sold first, batches that outlast demand even out ever more slowly, so they too
    start even.
    """
    cdef double unit = shop.pack if shop.pack > shop.step else shop.step
    cdef double order = 0, stock = 0, lowest = INFINITY
    cdef double even = min(even_order(shop, rule), rule.supply)
    cdef bint full = not shop.freshest and batch_of(shop, rule) < shop.mean < even
    cdef int i
    if not shop.table:
        for i in range(shop.days):
            lowest = min(lowest, rule.level[i])
        order = min(rule.supply, shop.mean, lowest / (1 if rule.weight else shop.lead + 1))
        stock = phase * batch_of(shop, rule) if shop.life != 1 else 0
    if full:
        order, stock = even, 0
    if unit:
        order = unit * floor(order / unit)
    if shop.step:
        stock = shop.step * floor(stock / shop.step)
    for i in range(shop.ages + shop.lead):
        state[i] = order if i >= shop.ages or (full and i < shop.ages - 1) else 0
    state[<int>(phase * (shop.ages - 1))] += stock
