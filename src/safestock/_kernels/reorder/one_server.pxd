# One server and a constant transport time, so that orders arrive as they were placed.
#
# While an order is out so are all later ones. It then multiplies the deficit's transform by that
# of its own size, beside a power of demand's for the periods since, and the terms of all orders
# telescope. So only the law of one order's time at the supplier is needed, at any load.

from libc.math cimport INFINITY, fabs

from safestock._kernels.convolution cimport dot
from safestock._kernels.reorder.cycle cimport Setting
from safestock._kernels.series cimport Complex, get, plus, real, times
from safestock._kernels.work cimport KEPT, SCRATCH, UNSOLVED, Work, spend, take, zeros


cdef enum:
    MAX_ROUNDS = 20_000  # a few dozen will do, unless the walk is nearly periodic

cdef struct Tail:  # the chances that a time exceeds 0, 1, ... periods
    double *chances
    Py_ssize_t count

cdef struct Server:
    Tail stay  # from an order to the end of its service
    Tail passage  # service and transport


cdef inline bint keeps_order(const Setting *setting) noexcept nogil:
    return setting.servers == 1 and (
        setting.late_count == 0 or setting.late[setting.late_count - 1] == 1
    )


cdef inline double mean_service(const Setting *setting) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t j
    for j in range(setting.service_count):
        total += j * setting.service[j]
    return total


cdef inline double *record_rises(
    const Setting *setting, const double *inside, Py_ssize_t rows, Work *work
) noexcept nogil:
    """The chances that the walk of service less time between orders first passes its start by
    1, 2, ... periods, from entry 1 on: a Wiener-Hopf factor, by Grassmann and Jain's iteration."""
    cdef Py_ssize_t up = setting.service_count - 1, down = rows, i, j, _
    cdef double *steps = zeros(work, SCRATCH, 2 * (up + down + 2))
    cdef double chance, total, change
    if not spend(work, (up + 1.0) * down):
        return NULL
    cdef double *rises = steps + up + down + 1
    cdef double *falls = rises + up + 1
    steps += down
    for j in range(1, rows + 1):  # the last takes all longer times
        chance = inside[j - 1] - (inside[j] if j < rows else 0)
        for i in range(up + 1):
            steps[i - j] += chance * setting.service[i]
    for _ in range(MAX_ROUNDS):
        if not spend(work, (up + down) * (min(up, down) + 40.0)):
            return NULL
        total = change = 0
        for j in range(down, -1, -1):
            falls[j] = steps[-j] + dot(rises + 1, falls + j + 1, min(up, down - j))
            total += falls[j]
        for j in range(down + 1):  # a fall is certain, and saying so keeps a high load quick
            falls[j] /= total
        for i in range(up, 0, -1):
            chance = (steps[i] + dot(falls + 1, rises + i + 1, min(down, up - i))) / (1 - falls[0])
            change, rises[i] = change + fabs(chance - rises[i]), chance
        if change < 1e-14:
            return rises
    work.status = UNSOLVED
    return NULL


cdef inline Tail stay_of(
    const Setting *setting, const double *rises, double most, Work *work
) noexcept nogil:
    """Its count is 0 if it goes on beyond `most` periods."""
    cdef Py_ssize_t up = setting.service_count - 1, room = 0, count = 0, i
    cdef double *backwards = take(work, SCRATCH, 2 * up + 1)
    cdef double *waits = NULL  # the tail of the wait, after `up` ones
    cdef double *earlier
    for i in range(0 if work.status else up + 1):
        backwards[i] = setting.service[up - i]
        if i < up:
            backwards[up + 1 + i] = rises[up - i]
    while count <= up or fabs(waits[count - 1]) > 1e-14:
        if count > most:
            return Tail(NULL, 0)
        if count == room:
            earlier, room = waits, 2 * room + 4 * up
            waits = take(work, SCRATCH, up + room)
            if not spend(work, (room - count) * (2 * up + 40.0)):
                return Tail(NULL, 0)
            for i in range(up + count):
                waits[i] = earlier[i] if earlier else 1
        waits[up + count] = dot(backwards + up + 1, waits + count, up)
        count += 1
    cdef Tail stay = Tail(take(work, KEPT, count), count)
    for i in range(0 if work.status else count):
        stay.chances[i] = dot(backwards, waits + i, up + 1)
    return stay


cdef inline bint settle_server(
    const Setting *setting, const double *inside, Py_ssize_t rows, bint is_whole, Server *own,
    Work *work,
) noexcept nogil:
    """`inside[t]` is the chance of no order within t periods. Unless that `is_whole`, it must
    reach as far as any stay; tell whether it does."""
    cdef Py_ssize_t transport = setting.late_count, count = setting.service_count - 1 + transport, t
    cdef double cycle = 0, tail = 0
    for t in range(rows):
        cycle += inside[t]
    if cycle <= mean_service(setting):
        work.status = UNSOLVED if is_whole else work.status
        return False
    cdef const double *rises = record_rises(setting, inside, rows, work)
    own.stay = stay_of(setting, rises, INFINITY if is_whole else rows, work)
    own.passage = Tail(take(work, KEPT, count), count)
    for t in range(-1 if work.status else count - 1, -1, -1):
        tail += setting.service[t + 1 - transport] if t >= transport else 0
        own.passage.chances[t] = tail if t >= transport else 1
    return own.stay.count > 0 and not work.status


cdef inline double server_work(const Server *own, Py_ssize_t rows) noexcept nogil:
    """Multiply-adds for each of a cell's columns. Each step of Horner's rule waits for the last."""
    return 8.0 * (own.stay.count + own.passage.count + rows)


cdef inline Complex horner(const Tail *tail, Py_ssize_t first, Complex z) noexcept nogil:
    """The sum over t of z^t times the chance of exceeding first + t."""
    cdef Complex total = real(0)
    cdef Py_ssize_t t
    for t in range(tail.count - 1, first - 1, -1):
        total = plus(times(total, z), tail.chances[t], real(1))
    return total


cdef inline Complex orders_in_turn(
    const Server *own, const double *sums, const double *inside, Py_ssize_t rows, Complex demand,
    Complex order,
) noexcept nogil:
    """As `waiting` in on_order.pxd. An order placed k periods after the last waits for what is
    left of that one's stay, and then makes its own passage."""
    cdef Py_ssize_t depth = min(rows - 1, own.stay.count - 1), k
    cdef Complex passage = horner(&own.passage, 0, demand)
    cdef Complex wait = horner(&own.stay, depth + 1, demand), total = real(0), size
    for k in range(depth, 0, -1):
        wait = plus(times(wait, demand), own.stay.chances[k], real(1))
        size = plus(times(get(sums, k - 1), demand), -1, get(sums, k))
        total = plus(total, 1, times(plus(size, inside[k] - inside[k - 1], real(1)), wait))
    total = times(total, plus(real(1), 1, times(plus(demand, -1, real(1)), passage)))
    return plus(total, 1, times(order, passage))
