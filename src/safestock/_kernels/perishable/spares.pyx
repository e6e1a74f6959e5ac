"""Derivatives in the supply and demand rates, from the fates of imagined spare items.

The derivative of a long-run mean in the rate of a Poisson stream is the mean effect of one more
arrival. One more item leaves the system with one spare until the spare expires or meets a demand
that would have been lost. When a demand takes the spare, the item it would have taken becomes the
spare. So spares born at all times merge, and a shelf needs to know only how much of them, from
each source, stands in for the last item that it issued. One demand fewer leaves a spare too.
"""

from libc.stdint cimport int64_t

from safestock._kernels.perishable.ages cimport AGE, ASKER, NOBODY, SHELF, TIME

# The rows of `clocks`, and of `effects`.
cdef enum:
    BORN  # when the item that the spares stand in for arrived; NO_SPARES if there are none
    FOLLOWED  # spares born before this time have been counted

cdef enum:
    STOCK
    OUTDATING
    OVERFLOW
    LOST

# Later than any time of arrival.
cdef double NO_SPARES = 1e300


ctypedef struct Lane:
    int size
    bint by_supply
    double until
    const double *lives
    double *born
    double *followed
    double *mass  # [shelf, source]
    double *effects  # [measure, product, source]


cdef inline double *effect(Lane *lane, int measure, int product) noexcept nogil:
    return lane.effects + (measure * lane.size + product) * lane.size


cdef inline void add(Lane *lane, double *target, double scale, int shelf) noexcept nogil:
    cdef int source
    for source in range(lane.size):
        target[source] += scale * lane.mass[shelf * lane.size + source]


cdef inline void release(Lane *lane, int shelf, double time) noexcept nogil:
    """A spare's stay is its time of leaving less its time of coming, each added when known."""
    cdef int source
    add(lane, effect(lane, STOCK, shelf), time, shelf)
    for source in range(lane.size):
        lane.mass[shelf * lane.size + source] = 0
    lane.born[shelf] = NO_SPARES


cdef inline void expire(Lane *lane, int shelf, double time) noexcept nogil:
    cdef double life = lane.lives[shelf]
    cdef double unused = min(time - life, lane.until) - lane.followed[shelf]
    if lane.born[shelf] + life <= time:
        add(lane, effect(lane, OUTDATING, shelf), 1, shelf)
        release(lane, shelf, lane.born[shelf] + life)
    if lane.by_supply and unused > 0:
        effect(lane, OUTDATING, shelf)[shelf] += unused
        effect(lane, STOCK, shelf)[shelf] += unused * life
        lane.followed[shelf] = min(time - life, lane.until)


cdef inline void collect(Lane *lane, int shelf, double time, double before) noexcept nogil:
    """Gather the living spares born before `before`, which a demand at `time` would take."""
    expire(lane, shelf, time)
    cdef double start = lane.followed[shelf], end = min(before, lane.until)
    if lane.by_supply and end > start:
        lane.mass[shelf * lane.size + shelf] += end - start
        effect(lane, STOCK, shelf)[shelf] -= (end - start) * (start + end) / 2
        lane.followed[shelf], lane.born[shelf] = end, before


cdef inline void meet(
    Lane *lane, const int64_t *sources, int product, int served, double time, double born
) noexcept nogil:
    cdef int shelf
    if served != NOBODY:
        collect(lane, served, time, born)
        if not lane.by_supply and time <= lane.until:
            lane.mass[served * lane.size + product] += 1
            effect(lane, STOCK, served)[product] -= time
            lane.born[served] = born
        elif lane.born[served] != NO_SPARES:
            lane.born[served] = born
    while sources[0] != served:
        shelf = sources[0]
        sources += 1
        collect(lane, shelf, time, time)
        if lane.born[shelf] == NO_SPARES:
            continue
        if shelf == product:
            add(lane, effect(lane, OVERFLOW, product), -1, shelf)
        if served == NOBODY:
            add(lane, effect(lane, LOST, product), -1, shelf)
        else:
            add(lane, lane.mass + served * lane.size, 1, shelf)
            add(lane, effect(lane, STOCK, served), -time, shelf)
            lane.born[served] = born
        release(lane, shelf, time)


def follow(
    const double[:, :, ::1] log, const double[::1] lives, const int64_t[::1] starts,
    const int64_t[::1] sources, bint by_supply, const double[::1] until,
    double[:, :, ::1] clocks, double[:, :, ::1] mass, double[:, :, :, ::1] effects,
):
    """Follow spares through a log of `network.run`; return whether any is left or yet to be born.

    Spares are born until `until[lane]`: at unit rate on each shelf if `by_supply`, else one for
    each demand that is met. Once none is left, `effects[lane, measure, product, source]` holds what
    they added to the integral of stock and to the counts of expiries, overflows and losses.
    `clocks[lane]` starts as a row of 1e300 and a row of 0, `mass` and `effects` as 0.
    """
    cdef Lane lane
    cdef Py_ssize_t i, row, last = log.shape[0] - 1
    cdef int product, shelf
    cdef bint unfinished = False
    cdef double time
    lane.size, lane.by_supply, lane.lives = lives.shape[0], by_supply, &lives[0]
    with nogil:
        for i in range(log.shape[2]):
            lane.until, lane.mass, lane.effects = until[i], &mass[i, 0, 0], &effects[i, 0, 0, 0]
            lane.born, lane.followed = &clocks[i, BORN, 0], &clocks[i, FOLLOWED, 0]
            for row in range(last + 1):
                product, time = <int>log[row, ASKER, i], log[row, TIME, i]
                if product != NOBODY:
                    shelf = <int>log[row, SHELF, i]
                    meet(
                        &lane, &sources[starts[product]], product, shelf, time,
                        time - log[row, AGE, i],
                    )
            for shelf in range(lane.size):
                expire(&lane, shelf, log[last, TIME, i])
                unfinished |= lane.born[shelf] != NO_SPARES
                unfinished |= by_supply and lane.followed[shelf] < lane.until
    return unfinished
