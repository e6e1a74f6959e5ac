# A shop, and what each kind of policy orders. `Shop.packed` and `Case.row` pack the arrays.

from libc.math cimport INFINITY, ceil, floor
from libc.stdint cimport int64_t, uint16_t

from safestock._kernels.lanes cimport (
    WIDTH, keep, lane, less, load, positive_part, splat, vec, vfloor, vmin,
)
from safestock._kernels.lost_sales.states cimport States, number_of


cdef extern from *:
    # For a function whose flags are constants where it is called, so that each use is specialised.
    ctypedef void inlined "__attribute__((always_inline)) void"

cdef enum:
    HELD, LOST, WASTED, SHORT, ORDERS, CONSTANT, BASICS  # a path's sums, and a spare place

cdef enum:
    MAX_DIGITS = 128  # of a table's state

cdef struct Shop:
    int days, lead, life, ages  # `life` is 0 for goods that keep, and `ages` is then 1
    double freshest, pack, step
    double mean, variance, square  # of demand, each averaged over the days
    bint whole  # demand is in whole units, each of which takes the freshest or the oldest
    const double *means
    const double *starts  # of each day's sampler in `packed`
    const double *packed
    const uint16_t *table  # packs by day and state, or NULL
    States states
    double grid

cdef struct Rule:
    double weight, pace  # of a projection; the weight is 0 for a rule that reads the position
    double pack, per_pack, dust
    double supply  # the most that can be ordered in a period, averaged over the days
    double *level
    double *point
    double *cap


cdef inline Shop unpack_shop(const double *packed) noexcept nogil:
    cdef Shop shop
    shop.days, shop.lead, shop.life = <int>packed[0], <int>packed[1], <int>packed[2]
    shop.freshest, shop.pack, shop.step, shop.whole = packed[3], packed[4], packed[5], packed[6] > 0
    shop.mean, shop.variance, shop.square = packed[7], packed[8], packed[9]
    shop.means, shop.starts = packed + 10, packed + 10 + shop.days
    shop.ages, shop.packed, shop.table = max(shop.life, 1), packed, NULL
    return shop


cdef inline Rule open_rule(const Shop *shop, const double *row, double *room) noexcept nogil:
    """`room` takes three numbers a day."""
    cdef Rule rule
    cdef int day, days = shop.days
    cdef double order, largest = 0, reach = INFINITY
    rule.weight, rule.pace, rule.pack, rule.dust, rule.supply = row[0], row[1], shop.pack, 0, 0
    rule.level, rule.point, rule.cap = room, room + days, room + 2 * days
    if rule.weight and shop.pack <= shop.step and (shop.pack == 1 or not shop.pack):
        rule.pack = shop.step
    rule.per_pack = 1 / rule.pack if rule.pack else 0
    for day in range(days):
        rule.level[day], rule.point[day] = max(row[2 + day], 0.0), row[2 + days + day]
        rule.cap[day] = max(row[2 + 2 * days + day], 0.0)
        if rule.pack:
            rule.cap[day] = rule.pack * floor(rule.cap[day] * rule.per_pack + 1e-9)
        if rule.level[day] > 0 and rule.point[day] > 0:
            order = min(rule.cap[day], rule.level[day] + rule.pack)
            rule.supply, largest = rule.supply + order / days, max(largest, order)
    # Levels that the position never reaches are lowered, which makes them finite. Where orders
    # fall short of demand, Kingman's bound leaves stock a chance of exp(-40) to pass that far.
    if shop.life:
        reach = (shop.lead + shop.life + 1) * largest
    elif rule.supply < shop.mean:
        reach = (shop.lead + days + 1) * largest + 20 * shop.square / (shop.mean - rule.supply)
    if shop.step:
        reach = shop.step * ceil(reach / shop.step)
    for day in range(days):
        if not rule.weight:
            rule.level[day] = min(rule.level[day], reach)
        # Well above the rounding of a running position, which must not set off an order.
        rule.dust = max(rule.dust, 1e-13 * (rule.level[day] + shop.means[day]))
    for day in range(days):
        rule.point[day] = min(rule.point[day], rule.level[day]) - rule.dust
    if shop.whole and rule.pack == 1 and not rule.weight:  # then every order is whole by itself
        rule.pack = 0
        for day in range(days):
            rule.level[day] = ceil(rule.level[day] - rule.dust)
    return rule


cdef inline vec up_to_level(const Rule *rule, int day, vec position, bint packs) noexcept nogil:
    cdef vec wanted = rule.level[day] - position
    if packs:
        wanted = -rule.pack * vfloor((rule.dust - wanted) * rule.per_pack)
    return keep(less(position, splat(rule.point[day])), vmin(wanted, splat(rule.cap[day])))


cdef inline void take_freshest(vec *shelf, int life, vec demand) noexcept nogil:
    cdef vec taken
    cdef int age
    for age in range(life - 1, -1, -1):
        taken = vmin(shelf[age], demand)
        shelf[age] -= taken
        demand -= taken


cdef inline vec take_oldest_and_age(vec *shelf, int life, vec demand) noexcept nogil:
    """Return what expires. The last place on the shelf is then free for the next arrival."""
    cdef vec taken = vmin(shelf[0], demand), wasted = shelf[0] - taken
    cdef int age
    for age in range(1, life):
        demand -= taken
        taken = vmin(shelf[age], demand)
        shelf[age - 1] = shelf[age] - taken
    return wasted


cdef inline vec projected(
    const Shop *shop, double pace, int day, const vec *shelf, const vec *due, vec *copy
) noexcept nogil:
    """The stock left when today's order arrives, if each demand is `pace` times its mean."""
    cdef vec left = shelf[0]
    cdef double demand
    cdef int k
    for k in range(shop.life):
        copy[k] = shelf[k]
    for k in range(shop.lead):
        demand = pace * shop.means[day]
        day = day + 1 if day + 1 < shop.days else 0
        if not shop.life:
            left = positive_part(left + (due[k] - demand))
            continue
        copy[shop.life - 1] = due[k]
        if shop.freshest:
            take_freshest(copy, shop.life, splat(shop.freshest * demand))
        take_oldest_and_age(copy, shop.life, splat((1 - shop.freshest) * demand))
    if shop.life:
        left = splat(0.0)
        for k in range(shop.life - 1):
            left += copy[k]
    return left


cdef inline double looked_up(
    const Shop *shop, int day, const vec *shelf, const vec *due, int which
) noexcept nogil:
    """The order of the nearest state in the table, and none above its highest position.

    What a digit cannot hold goes to the next older one, so that the position is kept. Stock that
    expires before the order arrives is left out as far as it would crowd that order out.
    """
    cdef const States *states = &shop.states
    cdef int64_t digits[MAX_DIGITS]
    cdef int64_t total = 0, unit, most, order
    cdef int i, largest, carried = shop.life - 1 if shop.life else 0
    cdef int doomed = shop.lead if shop.life else 0
    cdef double amount, rest = 0
    for i in range(states.digits - 1, -1, -1):
        amount = lane(shelf[i], which) if i < carried or not (shop.life or i) else 0
        if i >= carried and shop.lead:
            amount += lane(due[i - carried], which)
        unit = 1 if i < states.on_shelf else states.pack
        most = states.most if i or shop.life else states.top + 1
        rest += amount / shop.grid
        digits[i] = unit * <int64_t>(min(max(rest, 0.0), <double>most) / unit + 0.5)
        total, rest = total + digits[i], rest - digits[i]
        if i == doomed and total + rest > states.top + 0.5:
            return 0
    while True:
        order, largest = 0, 0
        if total <= states.top:
            order = states.pack * shop.table[day * states.count + number_of(states, digits)]
        if not doomed or order == states.most or total + order + states.pack <= states.top:
            return shop.grid * order
        for i in range(doomed):
            largest = i if digits[i] > digits[largest] else largest
        if not digits[largest]:
            return shop.grid * order
        unit = 1 if largest < states.on_shelf else states.pack
        digits[largest] -= unit
        total -= unit


cdef inline vec order_of(
    const Shop *shop, const Rule *rule, int day, vec position, const vec *shelf, const vec *due,
    vec *copy, int lanes,
) noexcept nogil:
    """Any policy's order, in the first `lanes` lanes at least. `copy` has room for a shelf."""
    cdef double orders[WIDTH]
    cdef int i
    if shop.table:
        for i in range(WIDTH):
            orders[i] = looked_up(shop, day, shelf, due, i) if i < lanes else 0
        return load(orders)
    if rule.weight:
        position = rule.weight * projected(shop, rule.pace, day, shelf, due, copy)
    return up_to_level(rule, day, position, rule.pack > 0)


cdef inline double order_at(
    const Shop *shop, const Rule *rule, int day, const double *state, vec *room
) noexcept nogil:
    """For one state: the shelf's `ages`, then the orders. `room` takes them and one more shelf."""
    cdef double position = 0
    cdef int i, size = shop.ages + shop.lead
    for i in range(size):
        room[i] = splat(state[i])
        position += state[i]
    return lane(
        order_of(shop, rule, day, splat(position), room, room + shop.ages, room + size, 1), 0
    )
