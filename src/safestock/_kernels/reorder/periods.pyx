"""Sums of the basic quantities over independent paths, one path to a lane."""

from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, memset

from safestock._kernels.lanes cimport LANES, ROWS, VECTORS, poll, vec
from safestock._kernels.reorder.stores cimport (
    Stores, book, book_fixed, draw_times, open_stores, quote, receive, restart, review, tally,
)
from safestock._kernels.reorder.system cimport (
    BASICS, DONE, PIPELINE_TOO_SHORT, RISE, System, unpack,
)


cdef const vec *advance(const System *system, Stores *stores, int rows, vec *sums) noexcept nogil:
    """Run `rows` periods and return their deficits."""
    if system.fixed_delay == 0 and not system.servers:
        review(system, stores, rows, sums, False)
        return stores.drawn_before.at
    review(system, stores, rows, sums, True)
    if system.fixed_delay > 0 and not system.servers:
        book_fixed(stores, rows, system.fixed_delay)
    else:
        draw_times(system, &stores.leads, stores.lead.at, stores.service.at, rows)
        if system.servers:
            quote(system, stores, 0, rows)
        book(stores, rows, NULL, NULL)
    receive(stores, rows)
    return stores.deficit_before.at


cdef void spread(
    const double *deficits, int count, double *masses, Py_ssize_t nodes, double step
) noexcept nogil:
    """Share each deficit between the nodes around it. The last two nodes take all the rest."""
    cdef double place, density = 1 / step, last = nodes - 2
    cdef Py_ssize_t node
    cdef int i
    for i in range(count):
        place = min(max(deficits[i] * density, 0.0), last)
        node = <Py_ssize_t>place
        masses[node] += 1 - (place - node)
        masses[node + 1] += place - node


def run(
    const double[::1] packed,
    const uint64_t[::1] seed,
    double[::1] scratch,
    int64_t slots,
    int64_t warm_up,
    int64_t periods,
    int64_t paths,
    double[:, ::1] out,
    double[::1] masses,
    double step,
):
    """Fill out[quantity, lane] from `paths` paths a lane, and `masses` if `step` is not 0."""
    cdef System system = unpack(&packed[0])
    cdef Stores stores
    cdef vec sums[BASICS * VECTORS]
    cdef vec ignored[BASICS * VECTORS]
    cdef const vec *deficits
    cdef int64_t left, work = 0
    cdef int rows, v
    with nogil:
        memset(sums, 0, sizeof(sums))
        memset(ignored, 0, sizeof(ignored))
        open_stores(&stores, &seed[0], &scratch[0], slots)
        while paths > 0 and not stores.overflow:
            paths -= 1
            restart(&system, &stores)
            left = warm_up
            while left > 0:
                rows = min(left, <int64_t>ROWS)
                advance(&system, &stores, rows, ignored)
                left -= rows
                poll(&work, rows * LANES)
            for v in range(VECTORS):
                sums[RISE * VECTORS + v] += stores.drawn[v]
            left = periods
            while left > 0:
                rows = min(left, <int64_t>ROWS)
                deficits = advance(&system, &stores, rows, sums)
                tally(&system, deficits, stores.demand.at, rows, sums)
                if step:
                    spread(<double *>deficits, rows * LANES, &masses[0], masses.shape[0], step)
                left -= rows
                poll(&work, rows * LANES)
            for v in range(VECTORS):
                sums[RISE * VECTORS + v] -= stores.drawn[v]
        memcpy(&out[0, 0], sums, sizeof(sums))
    return PIPELINE_TOO_SHORT if stores.overflow else DONE
