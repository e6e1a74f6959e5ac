# The transform of the stock on order, by a recursion over past orders, for one cell of a spectrum.
#
# sums[t] is E[z^(sum of t demands); sum <= gap], and inside[t] its value at z = 1. So the next
# order comes after k periods with the chance inside[k - 1] - inside[k], and on that event its size
# has the transform sums[k - 1] demand - sums[k]. excess[t] is the transform, less one, of what is
# still on order t periods after the latest order. Both recursions return the sum of sums[t]
# excess[t].

from libc.string cimport memcpy, memset

from safestock._kernels.reorder.cycle cimport Setting
from safestock._kernels.reorder.workloads cimport Move, Workloads, age, states_up_to
from safestock._kernels.series cimport CELL, Complex, get, plus, put, real, times
from safestock._kernels.work cimport SCRATCH, Work, take


cdef struct Orders:
    const Setting *setting
    const Workloads *queue  # or NULL
    const double *inside
    Py_ssize_t rows
    double *sums  # this cell's, as are those below
    double *sized
    double *scratch
    double *aged_laws  # the queue's stationary law after 1, 2, ... periods


cdef inline Py_ssize_t queue_depth(const Orders *own) noexcept nogil:
    return max(min(own.rows - 1, own.queue.most), 1)


cdef inline double cell_work(const Orders *own) noexcept nogil:
    """Multiply-adds for each of a cell's columns."""
    cdef double late = own.setting.late_count, states = 0
    cdef Py_ssize_t k
    if own.queue == NULL:
        return late * (1.5 * min(own.rows, late / 2) + 8) + 4 * own.rows
    for k in range(queue_depth(own)):
        states += own.queue.ends[own.queue.most - k]
    return (own.queue.most + late) * (3 * states + 1.5 * own.queue.move_count + own.rows)


cdef inline double least_cell_work(
    const Setting *setting, Py_ssize_t most, Py_ssize_t rows
) noexcept nogil:
    """What `cell_work` will exceed if workloads reach `most`, known before a chain is built."""
    cdef double states = 0
    cdef Py_ssize_t k
    for k in range(min(rows - 1, most)):
        states += states_up_to(setting, most - k)
    return (most + setting.late_count) * 3 * states


cdef inline Orders orders_of(
    const Setting *setting, const Workloads *queue, const double *inside, Py_ssize_t rows,
    Work *work,
) noexcept nogil:
    cdef Orders own = Orders(setting, queue, inside, rows, NULL, NULL, NULL, NULL)
    cdef Py_ssize_t states = queue.states if queue else 0, k
    cdef Py_ssize_t depth = queue_depth(&own) if queue else 0
    own.sums, own.sized = take(work, SCRATCH, CELL * rows), take(work, SCRATCH, CELL * rows)
    own.scratch = take(work, SCRATCH, CELL * (setting.late_count + (depth + 3.0) * states))
    own.aged_laws = take(work, SCRATCH, <double>depth * states)
    cdef double *law = own.aged_laws
    for k in range(0 if work.status else depth):
        memcpy(law, law - states if k else queue.law, states * sizeof(double))
        age(queue, law, states, 1)
        law += states
    return own


cdef inline Complex waiting(const Orders *own, Complex demand, Complex order) noexcept nogil:
    """`order` is the transform of an order's size, less one."""
    cdef Py_ssize_t k
    for k in range(own.rows - 1):
        put(own.sized, k, plus(times(get(own.sums, k), demand), -1, get(own.sums, k + 1)))
    return queued_orders(own, order) if own.queue else independent_orders(own, order)


cdef inline Complex independent_orders(const Orders *own, Complex order) noexcept nogil:
    """Each order is still out after t periods with the chance late[t], whatever the others."""
    cdef Py_ssize_t horizon = own.setting.late_count, t, k
    cdef const double *late = own.setting.late
    cdef Complex total = real(0), out, arrived, earlier
    for t in range(horizon - 1, -1, -1):
        out, arrived = order, real(0)
        for k in range(min(own.rows - 1, horizon - 1 - t)):
            earlier = get(own.scratch, t + 1 + k)
            out = plus(out, 1, times(get(own.sized, k), earlier))
            arrived = plus(arrived, own.inside[k] - own.inside[k + 1], earlier)
        out = plus(plus(real(0), late[t], out), 1 - late[t], arrived)
        put(own.scratch, t, out)
        if t < own.rows:
            total = plus(total, 1, times(get(own.sums, t), out))
    return total


cdef inline Complex queued_orders(const Orders *own, Complex order) noexcept nogil:
    """The same recursion, carried separately for each state of the servers just after an order."""
    cdef const Workloads *queue = own.queue
    cdef Py_ssize_t states = queue.states, depth = queue_depth(own), t, k, i, count
    cdef Py_ssize_t horizon = queue.most + own.setting.late_count, size = CELL * states
    cdef double *drive = own.scratch
    cdef double *plain = drive + size
    cdef double *marked = drive + 2 * size
    cdef double *ring = drive + 3 * size  # the latest excesses, each aged up to now
    cdef double *earlier
    cdef double chance
    cdef Complex total = real(0), change, idle, value
    # Beyond `depth` periods every state has become idle, and only its total is kept.
    cdef double *totals = ring + depth * size
    memset(drive, 0, size * sizeof(double))
    idle = order
    for k in range(min(depth, own.rows - 1)):
        change = plus(get(own.sized, k), own.inside[k + 1] - own.inside[k], real(1))
        idle = plus(idle, -1, change)
        for i in range(queue.ends[queue.most - k - 1]):
            put(drive, i, plus(get(drive, i), own.aged_laws[k * states + i], change))
    put(drive, 0, plus(get(drive, 0), 1, idle))
    for t in range(horizon - 1, -1, -1):
        memcpy(marked, drive, size * sizeof(double))
        memset(plain, 0, size * sizeof(double))
        for k in range(min(own.rows - 1, horizon - 1 - t)):
            chance = own.inside[k] - own.inside[k + 1]
            change = plus(get(own.sized, k), -chance, real(1))
            earlier, count = totals + CELL * (t + 1 + k - queue.most), 1
            if k < depth:
                earlier, count = ring + (t + 1 + k) % depth * size, queue.ends[queue.most - k - 1]
                age(queue, earlier, queue.ends[queue.most - k], CELL)
            for i in range(count):
                value = get(earlier, i)
                put(plain, i, plus(get(plain, i), chance, value))
                put(marked, i, plus(get(marked, i), 1, times(change, value)))
        value = join(own, t, plain, marked, ring + t % depth * size)
        if t >= queue.most:
            put(totals, t - queue.most, value)
        if t < own.rows:
            total = plus(total, 1, times(get(own.sums, t), value))
    return total


cdef inline Complex join(
    const Orders *own, Py_ssize_t t, const double *plain, const double *marked, double *out
) noexcept nogil:
    """Add the latest order, which counts if it is still out after t periods. Return the total."""
    cdef const Workloads *queue = own.queue
    cdef const Move *move
    cdef Py_ssize_t travelled, i
    cdef Complex total = real(0), value
    memset(out, 0, CELL * queue.states * sizeof(double))
    for i in range(queue.move_count):
        move = queue.moves + i
        travelled, value = t - move.finish, get(plain, move.before)
        if travelled < own.setting.late_count:
            value = plus(
                value, 1 if travelled < 0 else own.setting.late[travelled], get(marked, move.before)
            )
        put(out, move.after, plus(get(out, move.after), move.chance, value))
    for i in range(queue.states):
        total = plus(total, 1, get(out, i))
    return total
