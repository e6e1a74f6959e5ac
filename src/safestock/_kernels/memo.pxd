# Arrays that later calls can use again. Threads share them without the GIL.
# An entry is a pure function of its key and is charged as if made anew, so answers and refusals
# never depend on what happens to be here.

from cpython.pythread cimport (
    PyThread_acquire_lock,
    PyThread_allocate_lock,
    PyThread_free_lock,
    PyThread_release_lock,
    PyThread_type_lock,
)
from libc.stdlib cimport free, malloc
from libc.string cimport memcmp, memcpy, memset

from safestock._kernels.work cimport SCRATCH, Work, spend, take


cdef enum:
    KEY = 6  # numbers
    SLOTS = 128  # several grids for each of several capacities
    MAX_REMEMBERED = 1 << 21  # numbers, so 16 MB for one law
    ATTEMPTS = 10000  # at the lock. One that a fork left locked must not be waited for

cdef struct Slot:
    double key[KEY]
    double cost
    double *numbers
    Py_ssize_t size

cdef struct Memo:
    PyThread_type_lock lock
    Py_ssize_t oldest, count, held
    Slot slots[SLOTS]


cdef inline void open_memo(Memo *memo) noexcept:
    memo.oldest = memo.count = memo.held = 0
    memo.lock = PyThread_allocate_lock()


cdef inline void close_memo(Memo *memo) noexcept:
    while memo.count:
        forget_oldest(memo)
    if memo.lock:
        PyThread_free_lock(memo.lock)


cdef inline void forget_oldest(Memo *memo) noexcept nogil:
    free(memo.slots[memo.oldest].numbers)
    memo.held -= memo.slots[memo.oldest].size
    memo.oldest, memo.count = (memo.oldest + 1) % SLOTS, memo.count - 1


cdef inline bint lock(Memo *memo) noexcept nogil:
    cdef int _
    for _ in range(ATTEMPTS if memo.lock else 0):
        if PyThread_acquire_lock(memo.lock, 0):
            return True
    return False


cdef inline double *recall(Memo *memo, const double *key, Work *work) noexcept nogil:
    """A copy of the entry in scratch memory, or NULL."""
    cdef double *copy = NULL
    cdef double cost = 0
    cdef Slot *slot
    cdef Py_ssize_t i
    if not lock(memo):
        return NULL
    for i in range(memo.count):
        slot = &memo.slots[(memo.oldest + i) % SLOTS]
        if not memcmp(slot.key, key, KEY * sizeof(double)):
            copy, cost = take(work, SCRATCH, slot.size), slot.cost
            if copy:
                memcpy(copy, slot.numbers, slot.size * sizeof(double))
            break
    PyThread_release_lock(memo.lock)
    return copy if spend(work, cost) else NULL


cdef inline void remember(
    Memo *memo, const double *key, const double *numbers, Py_ssize_t size, double cost
) noexcept nogil:
    cdef Slot slot
    if size > MAX_REMEMBERED // 4:
        return
    memset(&slot, 0, sizeof(Slot))
    slot.numbers, slot.size, slot.cost = <double *>malloc(size * sizeof(double)), size, cost
    if slot.numbers == NULL:
        return
    memcpy(slot.key, key, KEY * sizeof(double))
    memcpy(slot.numbers, numbers, size * sizeof(double))
    if not lock(memo):
        free(slot.numbers)
        return
    while memo.count == SLOTS or memo.held + size > MAX_REMEMBERED:
        forget_oldest(memo)
    memo.slots[(memo.oldest + memo.count) % SLOTS] = slot
    memo.count, memo.held = memo.count + 1, memo.held + size
    PyThread_release_lock(memo.lock)
