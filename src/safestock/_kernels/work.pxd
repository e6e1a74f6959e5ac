# The memory and the budget of one call of a deterministic solver, which needs no GIL.
# Nothing here raises. After a failure `status` is set, and callers return as soon as they see it.

from libc.stdlib cimport free, malloc
from libc.string cimport memset


cdef enum:
    FINE, TOO_MUCH_WORK, TOO_MANY_CELLS, UNSOLVED, UNSTABLE, INTERRUPTED

cdef enum:
    SCRATCH, KEPT  # two stacks, so that what is kept may be made in the middle of scratch work

cdef enum:
    FIRST_BLOCK = 8192  # numbers; small problems never need a second
    POLL_WORK = 1 << 27  # multiply-adds, some 20 ms

cdef struct Block:
    Block *following
    Py_ssize_t size

cdef struct Mark:
    Block *block
    Py_ssize_t used

cdef struct Work:
    double spent, limit  # multiply-adds
    double held, most_held  # numbers
    double next_poll
    int status
    bint polls  # for Ctrl-C, which takes the GIL now and then
    Block *first[2]
    Mark top[2]


cdef inline void open_work(Work *work, double limit, double most_held, bint polls) noexcept nogil:
    memset(work, 0, sizeof(Work))
    work.limit, work.most_held, work.polls, work.next_poll = limit, most_held, polls, POLL_WORK


cdef inline void close_work(Work *work) noexcept nogil:
    cdef Block *block
    cdef int stack
    for stack in range(2):
        while work.first[stack]:
            block, work.first[stack] = work.first[stack], work.first[stack].following
            free(block)


cdef inline double *take(Work *work, int stack, double count) noexcept nogil:
    """Room for `count` numbers until the stack is released to an earlier mark; NULL on failure."""
    cdef Mark *top = &work.top[stack]
    cdef Block **link
    cdef Block *block
    cdef double size
    if work.status:
        return NULL
    if top.block == NULL or top.used + count > top.block.size:
        link = &top.block.following if top.block else &work.first[stack]
        while link[0] and link[0].size < count:  # released, and too small to be of use
            block, link[0] = link[0], link[0].following
            work.held -= block.size
            free(block)
        if link[0] == NULL:
            size = max(count, min(FIRST_BLOCK + work.held, work.most_held / 8))
            if work.held + size <= work.most_held:
                link[0] = <Block *>malloc(sizeof(Block) + <size_t>size * sizeof(double))
            if link[0] == NULL:
                work.status = TOO_MANY_CELLS
                return NULL
            link[0].following, link[0].size = NULL, <Py_ssize_t>size
            work.held += size
        top.block, top.used = link[0], 0
    top.used += <Py_ssize_t>count
    return <double *>(top.block + 1) + (top.used - <Py_ssize_t>count)


cdef inline double *zeros(Work *work, int stack, double count) noexcept nogil:
    cdef double *numbers = take(work, stack, count)
    if numbers:
        memset(numbers, 0, <size_t>count * sizeof(double))
    return numbers


cdef inline void *records(Work *work, int stack, double count, size_t size) noexcept nogil:
    """Room for `count` structs of this size, set to zero."""
    return zeros(work, stack, count * ((size + 7) // 8))


cdef inline bint afford(Work *work, double amount) noexcept nogil:
    """Refuse, before it is done, work that would pass the limit."""
    if not (work.status or work.spent + amount <= work.limit):
        work.status = TOO_MUCH_WORK
    return not work.status


cdef inline bint spend(Work *work, double amount) noexcept nogil:
    if afford(work, amount):
        work.spent += amount
        if work.polls and work.spent > work.next_poll:
            work.next_poll = work.spent + POLL_WORK
            if was_interrupted():
                work.status = INTERRUPTED
    return not work.status


cdef inline void refund(Work *work, double amount) noexcept nogil:
    """For derivatives, so that asking for them does not change the grids, and with them a value."""
    work.spent, work.next_poll = work.spent - amount, work.next_poll - amount


cdef inline bint forgive(Work *work) noexcept nogil:
    """Go on after a refusal, so as to try something cheaper. Tell whether there was one."""
    if work.status == FINE or work.status == INTERRUPTED:
        return False
    work.status = FINE
    return True


cdef inline bint was_interrupted() noexcept with gil:
    """If so, the caller's `raise_deferred` raises what did it."""
    try:
        from safestock._kernels.interrupts import check_interrupt
        check_interrupt()
    except BaseException as error:
        from safestock._kernels.interrupts import defer
        defer(error)
        return True
    return False
