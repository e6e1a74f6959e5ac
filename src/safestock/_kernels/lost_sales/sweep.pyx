"""One period of value iteration.

A state and its order are digits z[0], ..., z[n]: the shelf by age, then the orders. With all but
the two oldest fixed, let W(j) be the next period's value when j units are its oldest, and
t = z[0] + z[1]. Summation by parts turns the mean of W into a running sum of
P(D >= t - j) (W(j) - W(j + 1)): one multiply-add for each state and order, in vectors along t.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint16_t

import numpy as np

from safestock._kernels.lanes cimport (
    WIDTH, greater, lane_numbers, less, load, mask, poll, splat, store, vec, vmin, where,
)
from safestock._kernels.lost_sales.rules cimport MAX_DIGITS, inlined
from safestock._kernels.lost_sales.states cimport States, number_of, unpack_states


cdef struct Sweep:
    States states
    int life, lead
    double freshest, setup, unit
    int64_t largest  # of today's orders
    const double *values
    # These three point at the entry for 0, and are padded on both sides.
    const double *tail  # P(D >= k)
    const double *costs  # of the period, by the stock other than the oldest, then by the oldest
    const double *joint  # by the freshest taken: the chance of k oldest, then of up to k
    int64_t pitch  # of their rows
    int64_t width  # of a row of `best`
    double *best  # by z[1] / `second`, then by t
    double *choice
    double *falls  # W(j) - W(j + 1), from as far below 0 as there is stock
    double *ahead  # W(j)
    int64_t second  # what z[1] is a multiple of
    int64_t z[MAX_DIGITS + 1]


cdef inline inlined offer(
    Sweep *sweep, int64_t row, int64_t t, vec value, double order, bint choosing
) noexcept nogil:
    cdef int64_t place = row * sweep.width + t
    cdef vec best = load(sweep.best + place)
    cdef mask better
    if choosing:
        better = less(value, best)
        store(sweep.choice + place, where(better, splat(order), load(sweep.choice + place)))
    store(sweep.best + place, vmin(value, best))


cdef inline vec within(int64_t t, int64_t room, vec value) noexcept nogil:
    return where(greater(lane_numbers(0), splat(room - t)), splat(INFINITY), value)


cdef inline inlined kept_goods(
    Sweep *sweep, int64_t room, double price, double order, bint choosing
) noexcept nogil:
    """Stock z[0] meets demand, and is then joined by z[1]."""
    sweep.z[1] = 0
    cdef const double *ahead = sweep.values + number_of(&sweep.states, sweep.z + 1)
    cdef const double *tail
    cdef const double *costs
    cdef double *falls = sweep.falls
    cdef int64_t t = 0, j, row, second = sweep.second, most = sweep.states.most if sweep.lead else 0
    cdef vec mean
    for j in range(room):
        falls[j] = ahead[j] - ahead[j + 1]
    while t <= room:
        mean, j = within(t, room, load(ahead + t) + price), min(t + WIDTH - 1, room)
        tail, costs = sweep.tail + t, sweep.costs + t
        row = min(j, most) if second == 1 else min(j, most) // second
        while row >= 0:
            while j > row * second:
                j -= 1
                mean += load(tail - j) * falls[j]
            offer(sweep, row, t, mean + load(costs - j), order, choosing)
            row -= 1
        t += WIDTH


cdef inline double value_after(Sweep *sweep, int64_t fresh, int64_t old) noexcept nogil:
    """The next period's value, when so many units have left each end of z[1], ..., z[life - 1]."""
    cdef int64_t left[MAX_DIGITS]
    cdef int64_t taken
    cdef int i
    for i in range(sweep.states.digits - 1, -1, -1):
        taken = min(sweep.z[i + 1], fresh) if i < sweep.life - 1 else 0
        left[i], fresh = sweep.z[i + 1] - taken, fresh - taken
    for i in range(sweep.life - 1):
        taken = min(left[i], old)
        left[i], old = left[i] - taken, old - taken
    return sweep.values[number_of(&sweep.states, left)]


cdef inline inlined oldest_first(
    Sweep *sweep, int64_t room, int64_t younger, double price, double order, bint choosing
) noexcept nogil:
    """Below 0, W goes on into the `younger` units, those of z[2] and after that are in stock."""
    sweep.z[1] = 0
    cdef const double *ahead = sweep.values + number_of(&sweep.states, sweep.z + 1)
    cdef double *falls = sweep.falls + younger
    cdef int64_t t = 0, j, most = min(sweep.states.most, room)
    cdef double above = ahead[0], value
    cdef vec mean
    for j in range(1, younger + 1):
        value = value_after(sweep, 0, j)
        falls[-j], above = value - above, value
    for j in range(most):
        falls[j] = ahead[j] - ahead[j + 1]
    while t <= min(room, most + sweep.states.most):
        mean = within(t, room, splat(price))
        for j in range(-younger, 0):
            mean += load(sweep.tail + t - j) * falls[j]
        for j in range(min(t + WIDTH - 1, most) + 1):
            offer(
                sweep, j, t,
                mean + ahead[j] + load(sweep.costs + (younger + j) * sweep.pitch + t - j),
                order, choosing,
            )
            mean += load(sweep.tail + t - j) * falls[j]
        t += WIDTH


cdef inline inlined both_ends(
    Sweep *sweep, int64_t room, int64_t younger, double price, double order, bint choosing
) noexcept nogil:
    """A direct sum over what leaves each end, in vectors along z[0]."""
    cdef int64_t second, stock, fresh, old, v, x, last
    cdef double empty, gain
    cdef const double *chances
    cdef vec *means = <vec *>sweep.ahead
    for second in range(min(sweep.states.most, room) + 1):
        sweep.z[1], stock, last = second, younger + second, min(sweep.states.most, room - second)
        empty = value_after(sweep, stock, 0)
        for v in range(last // WIDTH + 1):
            means[v] = load(sweep.costs + stock * sweep.pitch + v * WIDTH) + (empty + price)
        for fresh in range(stock):
            for old in range(stock - fresh if sweep.freshest < 1 else 1):
                gain = value_after(sweep, fresh, old) - empty
                chances = sweep.joint + 2 * fresh * sweep.pitch + (old if old else sweep.pitch)
                for v in range(last // WIDTH + 1):
                    means[v] += gain * load(chances + v * WIDTH)
        for v in range(last // WIDTH + 1):
            x = v * WIDTH
            offer(sweep, second, second + x, within(x, last, means[v]), order, choosing)


cdef inline inlined try_orders(Sweep *sweep, int64_t room, bint choosing) noexcept nogil:
    """Fill `best`. With one digit to a state the order is z[1], and is chosen later."""
    cdef int i, last = sweep.states.digits
    cdef int64_t packs, order, younger, pack = sweep.states.pack
    cdef double price
    for packs in range(min(sweep.largest, room) // pack + 1 if last > 1 else 1):
        order = sweep.z[last] = packs * pack
        price, younger = sweep.setup + sweep.unit * order if order else 0, 0
        for i in range(2, sweep.life):
            younger += sweep.z[i]
        if not sweep.life:
            kept_goods(sweep, room - order, price, packs, choosing)
        elif not sweep.freshest:
            oldest_first(sweep, room - order, younger, price, packs, choosing)
        else:
            both_ends(sweep, room - order, younger, price, packs, choosing)


cdef void choose_second(Sweep *sweep) noexcept nogil:
    """Where the order is z[1], leave each state's best in the first row."""
    cdef const States *states = &sweep.states
    cdef int64_t x, packs, order, row
    cdef double value
    for x in range((states.most if sweep.life else states.top) + 1):
        sweep.choice[x] = 0
        for packs in range(1, min(sweep.largest, states.top - x) // states.pack + 1):
            order = packs * states.pack
            row = order if sweep.life else packs if sweep.lead else 0
            value = sweep.best[row * sweep.width + x + order] + sweep.setup + sweep.unit * order
            if value < sweep.best[x]:
                sweep.best[x], sweep.choice[x] = value, packs


cdef bint next_middle(Sweep *sweep, int64_t *room) noexcept nogil:
    """Count up the digits from z[2] on, short of the order. False once they are through."""
    cdef int64_t unit
    cdef int i
    for i in range(2, sweep.states.digits):
        unit = 1 if i < sweep.states.on_shelf else sweep.states.pack
        if unit <= room[0] and sweep.z[i] + unit <= sweep.states.most:
            sweep.z[i], room[0] = sweep.z[i] + unit, room[0] - unit
            return True
        room[0], sweep.z[i] = room[0] + sweep.z[i], 0
    return False


def run(
    const int64_t[::1] layout,
    shop,
    int64_t largest,
    const double[:, ::1] tables,
    const double[::1] values,
    double[::1] out,
    const double[::1] former,
    double kept,
    double gain,
    uint16_t[::1] orders,
    int part,
    int parts,
):
    """Write one part of the values a period earlier, and of the best `orders` unless that is None.

    With `former` values, write instead `kept` of those and the rest of the new ones less `gain`,
    and return the least and greatest rise from them. `values` has a vector's room to spare.
    `tables` holds the tail, the costs and the joint law, in rows with 8 zeros at each end.
    """
    cdef Sweep sweep
    cdef States *states = &sweep.states
    sweep.states = unpack_states(&layout[0])
    sweep.life, sweep.lead, sweep.freshest, sweep.setup, sweep.unit = shop
    sweep.values, sweep.pitch = &values[0], tables.shape[1]
    sweep.largest = min(largest, states.most)
    sweep.tail = &tables[0, 8]
    sweep.costs = sweep.tail + sweep.pitch
    sweep.joint = sweep.costs + (states.top + 1) * sweep.pitch if sweep.freshest else NULL
    sweep.second = 1 if sweep.life else states.pack
    sweep.width = (states.top + 2 * WIDTH) // WIDTH * WIDTH
    cdef int64_t rows = states.most // sweep.second + 1 if sweep.life or sweep.lead else 1
    cdef double[:, ::1] scratch = np.zeros((2 * rows + 3, sweep.width))
    sweep.best, sweep.choice = &scratch[0, 0], &scratch[rows, 0]
    sweep.ahead, sweep.falls = &scratch[2 * rows, 0], &scratch[2 * rows + 1, 0]

    cdef bint choosing = orders is not None, comparing = former is not None
    cdef double least = INFINITY, greatest = -INFINITY, rise
    cdef int64_t room = states.top, middle = 0, work = 0, row, x, count, first, place
    for x in range(states.digits + 1):
        sweep.z[x] = 0
    with nogil:
        while True:
            if middle // 16 % parts == part:  # in runs, so that parts seldom share a cache line
                for row in range(min(rows, room // sweep.second + 1)):
                    for x in range(room // WIDTH + 1):
                        store(sweep.best + row * sweep.width + x * WIDTH, splat(INFINITY))
                if choosing:
                    try_orders(&sweep, room, True)
                else:
                    try_orders(&sweep, room, False)
                if states.digits == 1:
                    choose_second(&sweep)
                for row in range(min(rows, room // sweep.second + 1) if states.digits > 1 else 1):
                    sweep.z[0], sweep.z[1] = 0, row * sweep.second
                    first, place = number_of(states, sweep.z), row * sweep.width + sweep.z[1]
                    count = min(room - sweep.z[1], states.most if sweep.life else room) + 1
                    for x in range(count if choosing else 0):
                        orders[first + x] = <uint16_t>sweep.choice[place + x]
                    for x in range(count if comparing else 0):
                        rise = sweep.best[place + x] - former[first + x]
                        least, greatest = min(least, rise), max(greatest, rise)
                        out[first + x] = former[first + x] + (1 - kept) * (rise - gain)
                    for x in range(0 if comparing else count):
                        out[first + x] = sweep.best[place + x]
                poll(&work, room * rows * rows)
            middle += 1
            if not next_middle(&sweep, &room):
                break
    return least, greatest
