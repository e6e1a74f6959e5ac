# The two copies of a store that make a shifted pair. One orders at once and the other a period
# later. With the later copy's clock set back by one, they share their position, demands and
# times, and differ only until the orders then outstanding are in and their queues agree.

from libc.stdint cimport int64_t
from libc.string cimport memset

from safestock._kernels.lanes cimport (
    LANES, VECTORS, WIDTH, Streams, any_lane, at_least, draw, drop, equal, greater, keep, lane,
    less, load, mask, positive_part, splat, vec, vmax,
)
from safestock._kernels.reorder.stores cimport curve_of, draw_times, join, work_off
from safestock._kernels.reorder.system cimport (
    BACKLOG, CURVE, DONE, ON_HAND, OPENING_BACKLOG, OPENING_STOCK, PIPELINE_TOO_SHORT, STOCKOUT,
    TOO_LONG_LIVED, System,
)
from safestock._kernels.work cimport Work, spend

# What a period of all lanes costs, in multiply-adds, between looks for Ctrl-C.
cdef enum:
    PERIOD_WORK = 64 * LANES


cdef struct Copy:
    vec stock[VECTORS]
    vec *due
    vec *workloads


cdef struct Pair:
    Copy prompt
    Copy late
    Streams streams
    vec age[VECTORS]  # periods since the store's last order
    vec latest[VECTORS]  # the last period in which any of the store's orders arrives
    vec row[VECTORS]
    vec weight[VECTORS]
    vec differ_until[VECTORS]
    double size, gap  # of the order at stake, and beyond which the copies order after that


cdef inline void charge(
    const System *system, vec *sums, vec weight, vec opening, vec closing
) noexcept nogil:
    sums[ON_HAND * VECTORS] += weight * positive_part(closing)
    sums[BACKLOG * VECTORS] += weight * positive_part(-closing)
    sums[OPENING_STOCK * VECTORS] += weight * positive_part(opening)
    sums[OPENING_BACKLOG * VECTORS] += weight * positive_part(-opening)
    sums[STOCKOUT * VECTORS] += keep(less(closing, splat(system.empty)), weight)
    if system.pieces:
        if system.at_start:
            closing = opening
        sums[CURVE * VECTORS] += weight * curve_of(system, closing)


cdef inline vec place(
    const System *system, Copy *copy, int v, mask ordering, vec size, vec delay, vec service,
    int64_t today, int64_t wrap,
) noexcept nogil:
    """Place orders whose lead times count from the start of `today`, and return those."""
    cdef double *due = <double *>(copy.due + v)
    cdef int i
    if system.servers:
        delay += join(copy.workloads + v * system.servers, system.servers, ordering, service)
    if any_lane(ordering):
        size = keep(ordering, size)
        for i in range(WIDTH):
            due[((today + <int64_t>lane(delay, i)) & wrap) * LANES + i] += lane(size, i)
    return keep(ordering, delay)


cdef inline mask still_apart(const System *system, Pair *pair, int v, int64_t t) noexcept nogil:
    cdef mask apart = greater(pair.differ_until[v], splat(t))
    cdef Py_ssize_t i
    for i in range(v * system.servers, (v + 1) * system.servers):
        apart = apart | ~equal(pair.prompt.workloads[i], pair.late.workloads[i])
    return apart & greater(pair.weight[v], splat(0.0))


cdef inline int follow(
    const System *system, Pair *pair, const double *first_due, int64_t slots, int64_t most_life,
    vec *changes, Work *work,
) noexcept nogil:
    """Add the weighted differences between the two copies until they agree in every lane."""
    cdef vec demand[VECTORS]
    cdef vec extra[VECTORS]
    cdef vec delay[VECTORS]
    cdef vec service[VECTORS]
    cdef vec drawn[VECTORS]
    cdef vec late_arrival[VECTORS]
    cdef vec gap = splat(pair.gap), size = splat(pair.size), zero = splat(0.0), longest = zero
    cdef vec opening, closing, lead, late_lead, weight
    cdef mask apart, waiting, ordering
    cdef Py_ssize_t servers = system.servers, i
    cdef int64_t t = 0, wrap = slots - 1, slot
    cdef bint any_apart = False
    cdef int v

    draw(system.demand, &pair.streams, demand, 1)
    draw_times(system, &pair.streams, delay, service, 1)
    for i in range(servers * VECTORS):
        pair.late.workloads[i] = positive_part(pair.prompt.workloads[i] - 1.0)
    for v in range(VECTORS):
        opening = pair.late.stock[v] = pair.prompt.stock[v] + load(first_due + v * WIDTH)
        charge(system, changes + v, pair.weight[v], opening, opening - demand[v])
        ordering = greater(pair.weight[v], zero)
        lead = place(system, &pair.prompt, v, ordering, size, delay[v], service[v], 0, wrap)
        late_arrival[v] = place(
            system, &pair.late, v, ordering, size, delay[v], service[v], 0, wrap
        )
        pair.differ_until[v] = vmax(pair.differ_until[v], lead)
        longest = vmax(longest, pair.differ_until[v])
        drawn[v] = zero
        any_apart |= any_lane(still_apart(system, pair, v, 0))

    while any_apart and spend(work, 2 * PERIOD_WORK):
        if t >= most_life:
            return TOO_LONG_LIVED
        draw(system.demand, &pair.streams, extra, 1)
        draw_times(system, &pair.streams, delay, service, 1)
        any_apart, slot = False, (t & wrap) * VECTORS
        for v in range(VECTORS):
            apart = still_apart(system, pair, v, t)
            weight = keep(apart, pair.weight[v])
            pair.prompt.stock[v] += pair.prompt.due[slot + v]
            pair.late.stock[v] += pair.late.due[slot + v]
            pair.prompt.due[slot + v] = pair.late.due[slot + v] = zero

            # Until its larger order is in, the late copy has met one demand more. Any unused
            # demand will do for that, and taking the next one makes most terms cancel.
            waiting = greater(late_arrival[v], splat(t))
            opening = pair.late.stock[v] - keep(waiting, demand[v])
            pair.late.stock[v] -= demand[v]
            closing = pair.late.stock[v] - keep(waiting, extra[v])
            charge(system, changes + v, weight, opening, closing)
            opening = pair.prompt.stock[v]
            pair.prompt.stock[v] -= demand[v]
            charge(system, changes + v, -weight, opening, pair.prompt.stock[v])

            size, demand[v] = drawn[v] + demand[v], extra[v]
            drawn[v] = drop(greater(size, gap), size)
            ordering = greater(size, gap) & apart
            work_off(pair.prompt.workloads + v * servers, servers)
            work_off(pair.late.workloads + v * servers, servers)
            lead = place(system, &pair.prompt, v, ordering, size, delay[v], service[v], t + 1, wrap)
            late_lead = place(
                system, &pair.late, v, ordering, size, delay[v], service[v], t + 1, wrap
            )
            longest = vmax(longest, lead)
            pair.differ_until[v] = vmax(
                pair.differ_until[v], drop(equal(lead, late_lead), lead + <double>(t + 1))
            )
            any_apart |= any_lane(still_apart(system, pair, v, t + 1))
        t += 1

    if any_lane(greater(longest, splat(slots - 2))):
        return PIPELINE_TOO_SHORT
    slot = t
    while any_lane(at_least(longest, splat(slot - t))):
        memset(pair.prompt.due + (slot & wrap) * VECTORS, 0, LANES * sizeof(double))
        memset(pair.late.due + (slot & wrap) * VECTORS, 0, LANES * sizeof(double))
        slot += 1
    return DONE
