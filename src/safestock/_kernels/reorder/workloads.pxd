# The Markov chain of a supplier's sorted server workloads, seen just after each order.

from libc.math cimport fabs
from libc.string cimport memcpy, memset

from safestock._kernels.reorder.cycle cimport Setting
from safestock._kernels.work cimport (
    KEPT,
    SCRATCH,
    TOO_MANY_CELLS,
    UNSOLVED,
    Work,
    records,
    spend,
    take,
    zeros,
)


cdef enum:
    MAX_STATES = 100_000  # a value would take minutes well before this
    MAX_SWEEPS = 20_000  # settling takes 30 relaxation times, so this allows for one of 600 orders

cdef struct Move:  # an order finds the servers in one state and leaves them in another
    int before, after, finish  # the last is the periods until it is served
    double chance

cdef struct Workloads:  # cut at `most`; the states are in order of their largest workload
    Py_ssize_t most, states, move_count
    int *ends  # how many states have no workload above 0, 1, ..., most
    int *aged  # each state a period later
    Move *moves
    double *law  # stationary
    double *found  # by the next order


cdef inline double cut() noexcept nogil:
    """The chance, per order, of meeting a workload that is cut short: far below a queue's rtol."""
    return 1e-10


cdef inline Py_ssize_t longest_service(const Setting *setting) noexcept nogil:
    cdef Py_ssize_t longest = setting.service_count - 1
    cdef double tail = setting.service[longest]
    while longest > 1 and tail < cut():
        longest -= 1
        tail += setting.service[longest]
    return longest


cdef inline double states_up_to(const Setting *setting, Py_ssize_t most) noexcept nogil:
    cdef Py_ssize_t longest = longest_service(setting), i
    cdef double count = 0, shapes = 1
    for i in range(most + 1):  # two workloads never differ by more than the longest service
        shapes *= (i + setting.servers - 1.0) / i if 0 < i <= longest else 1
        count += shapes
    return count


cdef inline Workloads workloads_of(const Setting *setting, int most, Work *work) noexcept nogil:
    cdef Workloads own = Workloads(most, 0, 0, NULL, NULL, NULL, NULL, NULL)
    cdef Py_ssize_t servers = setting.servers, longest = longest_service(setting), i, j, time
    cdef double count = states_up_to(setting, most)
    if count > MAX_STATES and not work.status:
        work.status = TOO_MANY_CELLS
    cdef int *states = <int *>records(work, SCRATCH, count + 2, servers * sizeof(int))
    own.ends = <int *>records(work, KEPT, most + count + 2, sizeof(int))
    own.moves = <Move *>records(work, KEPT, (count + 1) * (longest + 1), sizeof(Move))
    own.law = zeros(work, KEPT, 2 * count + 2)
    if not spend(work, count * (longest + 2) * (100 + 10 * servers)):
        return own
    list_states(&own, states, servers, longest)
    own.aged, own.found, own.law[0] = own.ends + most + 1, own.law + own.states, 1
    cdef int *state
    cdef int *other = states + own.states * servers
    cdef int finish
    for i in range(own.states):
        state = states + i * servers
        for j in range(servers):
            other[j] = max(state[j] - 1, 0)
        own.aged[i] = index_of(&own, states, servers, other)
        for time in range(longest + 1):
            if setting.service[time]:
                finish, j = min(state[servers - 1] + time, most), servers - 1
                while j and state[j - 1] < finish:
                    other[j], j = state[j - 1], j - 1
                memcpy(other, state, j * sizeof(int))
                other[j] = finish
                own.moves[own.move_count] = Move(
                    i, index_of(&own, states, servers, other), finish, setting.service[time]
                )
                own.move_count += 1
    return own


cdef inline void list_states(
    Workloads *own, int *states, Py_ssize_t servers, Py_ssize_t longest
) noexcept nogil:
    """Each has its largest workload first, and they come in the order of a dictionary."""
    cdef int *state = states
    cdef Py_ssize_t j, k
    while state[0] <= own.most:
        own.states += 1
        own.ends[state[0]] = own.states
        memcpy(state + servers, state, servers * sizeof(int))
        state, j = state + servers, servers - 1
        while j and state[j] == state[j - 1]:
            j -= 1
        state[j] += 1
        for k in range(j + 1, servers):
            state[k] = max(state[0] - longest, 0)


cdef inline int index_of(
    const Workloads *own, const int *states, Py_ssize_t servers, const int *state
) noexcept nogil:
    cdef int low = own.ends[state[0] - 1] if state[0] else 0, high = own.ends[state[0]] - 1, middle
    cdef Py_ssize_t j
    while low < high:
        middle, j = (low + high) // 2, 1
        while j < servers and states[middle * servers + j] == state[j]:
            j += 1
        if j < servers and states[middle * servers + j] < state[j]:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline void age(
    const Workloads *own, double *values, Py_ssize_t count, Py_ssize_t width
) noexcept nogil:
    """Move the first `count` states' values on by a period. Each has `width` numbers."""
    cdef Py_ssize_t i, j
    cdef double *target
    for i in range(1, count):
        target = values + own.aged[i] * width
        for j in range(width):
            target[j] += values[i * width + j]
            values[i * width + j] = 0


cdef inline void settle(
    Workloads *own, const double *inside, Py_ssize_t rows, Work *work
) noexcept nogil:
    """`inside[t]` is the chance of no order within t periods; a longer wait finds all idle."""
    cdef Py_ssize_t states = own.states, depth = min(rows - 1, own.most), i, k, _
    cdef double *moved = take(work, SCRATCH, states)
    cdef double change, total
    cdef const Move *move
    for _ in range(MAX_SWEEPS):
        if not spend(work, 4.0 * own.move_count + 4.0 * states * depth):
            return
        memcpy(moved, own.law, states * sizeof(double))
        memset(own.found, 0, states * sizeof(double))
        own.found[0] = inside[depth]
        for k in range(1, depth + 1):
            age(own, moved, own.ends[own.most - k + 1], 1)
            for i in range(own.ends[own.most - k]):
                own.found[i] += (inside[k - 1] - inside[k]) * moved[i]
        memset(moved, 0, states * sizeof(double))
        change = total = 0
        for i in range(own.move_count):
            move = own.moves + i
            moved[move.after] += move.chance * own.found[move.before]
        for i in range(states):
            total += moved[i]
        for i in range(states):  # a full step would circle for ever in a periodic chain
            change += fabs(moved[i] / total - own.law[i])
            own.law[i] += 0.9 * (moved[i] / total - own.law[i])
        if change < 1e-13:
            return
    work.status = UNSOLVED


cdef inline Py_ssize_t needed_workload(const Workloads *own) noexcept nogil:
    """The least workload that is all but never reached; above `most` if that one is."""
    cdef double tail = 0
    cdef Py_ssize_t level, i
    for level in range(own.most, 0, -1):
        for i in range(own.ends[level - 1], own.ends[level]):
            tail += own.law[i]
        if tail > cut():
            return level + 1
    return 1


cdef inline void prune(Workloads *own, Py_ssize_t most) noexcept nogil:
    """Drop the states above `most`, and moves so rare that all of them add up to under the cut."""
    cdef Py_ssize_t count = 0, i
    cdef double least = cut() / own.move_count
    own.most, own.states = most, own.ends[most]
    for i in range(own.move_count):
        if own.moves[i].after < own.states:
            if own.moves[i].chance * own.found[own.moves[i].before] > least:
                own.moves[count], count = own.moves[i], count + 1
    own.move_count = count
