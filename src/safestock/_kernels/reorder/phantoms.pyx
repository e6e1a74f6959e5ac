"""The difference process of Vazquez-Abad and Cepeda-Jüneman, for a constant lead time.

A phantom starts at s when the store has just ordered up to S, meets the same demands, and ends
when both order in one period. Each position is charged for the period a lead time later, which
is the first that it can affect.
"""

from libc.stdint cimport int64_t, uint64_t

from safestock._kernels.lanes cimport LANES, ROWS, Buffer, Streams, draw, open_streams, poll
from safestock._kernels.reorder.system cimport (
    BASICS, DONE, ORDERS, TOO_LONG_LIVED, System, account, unpack,
)


cdef struct Demands:
    Buffer buffer
    Streams streams
    const double *law
    const double *given
    int64_t given_left
    int used


cdef struct Group:
    # Phantoms that order in the same period are the same from then on, so they are kept as one.
    double drawn
    double count
    double oldest


cdef inline double next_demand(Demands *demands) noexcept nogil:
    if demands.given_left > 0:
        demands.given_left -= 1
        demands.given += 1
        return (demands.given - 1)[0]
    if demands.used == ROWS * LANES:
        draw(demands.law, &demands.streams, demands.buffer.at, ROWS)
        demands.used = 0
    demands.used += 1
    return (<double *>demands.buffer.at)[demands.used - 1]


cdef int follow(
    const System *system, Demands *demands, double *window, Group *groups, double drawn,
    int64_t periods, int64_t cycles, bint parallel, int64_t most_life, double *sums, int64_t *work,
) except -1 nogil:
    """Start phantoms for `periods` periods, or `cycles` of them, and follow all to their ends."""
    cdef int64_t lead = system.fixed_delay, t = 0, alive = 0, kept, i, today = 0, last = lead
    cdef double ahead = 0, total = 0, demand, opening, oldest, joined
    cdef bint ordered = cycles > 0
    for i in range(lead):
        window[i] = next_demand(demands)
        ahead += window[i]
    while alive or t < periods or sums[BASICS] < cycles:
        if ordered and (parallel or not alive) and (t < periods or sums[BASICS] < cycles):
            groups[alive] = Group(system.gap, 1, t)
            alive += 1
            total += 1
            sums[BASICS] += 1
            sums[ORDERS] -= 1  # the store has just paid for an order, and the phantom has not
        window[last] = next_demand(demands)
        demand = window[today]
        if alive:
            account(system, sums, -total, system.level - drawn - ahead, window[last])
        drawn += demand
        ordered = drawn > system.gap
        if ordered:
            drawn = 0
            sums[ORDERS] -= total

        kept, joined, oldest = 0, 0, t
        for i in range(alive):
            if t - groups[i].oldest >= most_life:
                return TOO_LONG_LIVED
            opening = system.level - groups[i].drawn - ahead
            account(system, sums, groups[i].count, opening, window[last])
            groups[i].drawn += demand
            if groups[i].drawn > system.gap:
                joined += groups[i].count
                oldest = min(oldest, groups[i].oldest)
            else:
                groups[kept] = groups[i]
                kept += 1
        sums[ORDERS] += joined
        alive = kept
        if ordered:
            total -= joined
        elif joined:
            groups[alive] = Group(0, joined, oldest)
            alive += 1

        ahead += window[last] - demand
        last, today = today, today + 1 if today < lead else 0
        t += 1
        poll(work, 2 + alive)
    return DONE


def run(
    const double[::1] packed,
    const uint64_t[::1] seed,
    const double[:, ::1] demand,
    const double[::1] start,
    int64_t cycles,
    bint parallel,
    int64_t most_life,
    double[::1] scratch,
    double[:, ::1] out,
):
    """Add to out[path] the sums of the differences, and then their number.

    On line, phantoms start along the given demands, and fresh ones finish them. Off line, there
    are no given demands, and each path runs `cycles` cycles from S. `scratch` holds the lead time
    + 1 demands and three numbers for each of `most_life` + 1 groups.
    """
    cdef System system = unpack(&packed[0])
    cdef Demands demands
    cdef Group *groups = <Group *>&scratch[system.fixed_delay + 1]
    cdef int64_t work = 0, periods = demand.shape[1]
    cdef Py_ssize_t path
    cdef int status = DONE
    with nogil:
        open_streams(&demands.streams, &seed[0], 3)
        demands.law, demands.used = system.demand, ROWS * LANES
        for path in range(out.shape[0]):
            demands.given_left = periods
            if periods:
                demands.given = &demand[path, 0]
            status = follow(
                &system, &demands, &scratch[0], groups, start[path], periods, cycles, parallel,
                most_life, &out[path, 0], &work,
            )
            if status != DONE:
                break
    return status
