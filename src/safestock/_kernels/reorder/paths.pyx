"""Single paths over given demands and times, and Fu and Hu's estimators along them.

Arrays have a row per path. Service and delay times go by the number of the order, so that two
paths which order at different moments still give their m-th orders the same times.
"""

from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from safestock._kernels.lanes cimport poll
from safestock._kernels.reorder.system cimport (
    BACKLOG, BASICS, CURVE, ON_HAND, OPENING_BACKLOG, OPENING_STOCK, ORDERS, RISE, System, account,
    piece_at, unpack,
)


cdef struct Store:
    double drawn
    double deficit
    Py_ssize_t orders
    Py_ssize_t periods
    double *due  # by period; the entry after the last period takes all later deliveries
    double *free_at  # rising
    const double *service
    const double *delay


cdef inline Store open_store(
    const System *system, double *scratch, Py_ssize_t periods, double drawn,
    const double *service, const double *delay,
) noexcept nogil:
    memset(scratch, 0, (periods + 1 + system.servers) * sizeof(double))
    return Store(drawn, drawn, 0, periods, scratch, scratch + periods + 1, service, delay)


cdef inline double order(const System *system, Store *store, Py_ssize_t t) noexcept nogil:
    """Order up to S at the end of period t, and return the lead time."""
    cdef double shipped = t + 1
    cdef Py_ssize_t i = 0
    if system.servers:
        shipped = max(shipped, store.free_at[0]) + store.service[store.orders]
        while i + 1 < system.servers and store.free_at[i + 1] < shipped:
            store.free_at[i] = store.free_at[i + 1]
            i += 1
        store.free_at[i] = shipped
    shipped += store.delay[store.orders] if system.fixed_delay < 0 else system.fixed_delay
    store.due[<Py_ssize_t>min(shipped, <double>store.periods)] += store.drawn
    store.drawn = 0
    store.orders += 1
    return shipped - (t + 1)


cdef inline double finish_period(
    const System *system, Store *store, Py_ssize_t t, double demand
) noexcept nogil:
    """Meet the demand and review. Return the order's lead time, or -1 if there is none."""
    store.deficit += demand
    store.drawn += demand
    return order(system, store, t) if store.drawn > system.gap else -1


def walk(
    const double[::1] packed,
    const double[::1] start,
    const double[:, ::1] demand,
    const double[:, ::1] service,
    const double[:, ::1] delay,
    double[::1] scratch,
    double[:, ::1] drawn,
    double[:, ::1] deficit,
    double[:, ::1] lead,
):
    """Fill in the state before each period's demand, and each order's lead time (else -1)."""
    cdef System system = unpack(&packed[0])
    cdef Store store
    cdef Py_ssize_t periods = demand.shape[1], path, t
    cdef int64_t work = 0
    with nogil:
        for path in range(demand.shape[0]):
            store = open_store(
                &system, &scratch[0], periods, start[path], &service[path, 0], &delay[path, 0]
            )
            for t in range(periods):
                store.deficit -= store.due[t]
                drawn[path, t], deficit[path, t] = store.drawn, store.deficit
                lead[path, t] = finish_period(&system, &store, t, demand[path, t])
                poll(&work, 2)


def tally(
    const double[::1] packed,
    const double[:, ::1] demand,
    const double[:, ::1] deficit,
    const double[:, ::1] lead,
    const int64_t[:, ::1] spans,
    double[:, ::1] out,
):
    """Add to out[i] the quantities, and then their shift derivatives (14), over spans[i].

    A span is a path, a first period and an end. The stockout's derivative needs the density, and
    is left to the caller, as is the rise of the position.
    """
    cdef System system = unpack(&packed[0])
    cdef Py_ssize_t i, path, t
    cdef double opening, closing
    cdef double *shifts
    cdef int64_t work = 0
    with nogil:
        for i in range(spans.shape[0]):
            path, shifts = spans[i, 0], &out[i, BASICS]
            for t in range(spans[i, 1], spans[i, 2]):
                opening = system.level - deficit[path, t]
                closing = opening - demand[path, t]
                account(&system, &out[i, 0], 1, opening, demand[path, t])
                out[i, ORDERS] += lead[path, t] >= 0
                shifts[ON_HAND] += closing >= 0
                shifts[BACKLOG] -= closing < 0
                shifts[OPENING_STOCK] += opening >= 0
                shifts[OPENING_BACKLOG] -= opening < 0
                if system.pieces:
                    closing = opening if system.at_start else closing
                    shifts[CURVE] += system.slopes[piece_at(&system, closing)]
                poll(&work, 2)


def single_path(
    const double[::1] packed,
    const double[:, ::1] demand,
    const double[:, ::1] weight,
    double[:, ::1] out,
):
    """Add the weighted terms of (22): the period that an order put off from s would leave bare.

    `demand` runs a lead time and one period beyond `weight`.
    """
    cdef System system = unpack(&packed[0])
    cdef Py_ssize_t lead = system.fixed_delay, path, t
    cdef double ahead
    with nogil:
        for path in range(weight.shape[0]):
            ahead = 0
            for t in range(1, lead + 1):
                ahead += demand[path, t]
            for t in range(weight.shape[1]):
                if weight[path, t]:
                    account(
                        &system, &out[path, 0], weight[path, t], system.level - system.gap - ahead,
                        demand[path, t + lead + 1],
                    )
                ahead += demand[path, t + lead + 1] - demand[path, t + 1]


cdef void run_branch(
    const System *system, const Store *trunk, double *scratch, Py_ssize_t fork, bint ordering,
    double first_demand, const double *demand, Py_ssize_t warm_up, double weight, double *sums,
) noexcept nogil:
    """Add a path that reaches s exactly in period `fork`, and then orders or just fails to."""
    cdef Store store = trunk[0]
    cdef Py_ssize_t t
    cdef double quantity = system.gap - store.drawn
    memcpy(scratch, trunk.due, (store.periods + 1 + system.servers) * sizeof(double))
    store.due, store.free_at = scratch, scratch + store.periods + 1
    store.deficit += quantity
    store.drawn = system.gap
    if ordering:  # the stock measures of period `fork` are the same on both branches
        order(system, &store, fork)
        sums[ORDERS] += weight * (fork >= warm_up)
    for t in range(fork + 1, store.periods):
        quantity = first_demand if t == fork + 1 else demand[t]
        store.deficit -= store.due[t]
        if t == warm_up:
            sums[RISE] += weight * store.drawn
        if t >= warm_up:
            account(system, sums, weight, system.level - store.deficit, quantity)
        if finish_period(system, &store, t, quantity) >= 0 and t >= warm_up:
            sums[ORDERS] += weight
    sums[RISE] -= weight * store.drawn


def branches(
    const double[::1] packed,
    const double[::1] start,
    const double[:, ::1] demand,
    const double[:, ::1] service,
    const double[:, ::1] delay,
    const double[:, ::1] weight,
    const double[:, ::1] inserted,
    Py_ssize_t warm_up,
    double[::1] scratch,
    double[:, :, ::1] out,
):
    """Add the weighted changes from putting off an order to out[path, has ordered before].

    Both branches meet the path's own demands, as in (18), unless there are `inserted` ones: then
    the later branch meets one of those first and the path's a period late, as in (19).
    """
    cdef System system = unpack(&packed[0])
    cdef Store store
    cdef Py_ssize_t periods = demand.shape[1], path, t
    cdef double *spare = &scratch[periods + 1 + system.servers]
    cdef const double *own
    cdef double *sums
    cdef double following
    cdef bint shifted = inserted.shape[0] > 0
    cdef int64_t work = 0
    with nogil:
        for path in range(demand.shape[0]):
            own = &demand[path, 0]
            store = open_store(
                &system, &scratch[0], periods, start[path], &service[path, 0], &delay[path, 0]
            )
            for t in range(periods):
                store.deficit -= store.due[t]
                if weight[path, t]:
                    sums = &out[path, <Py_ssize_t>(store.orders > 0), 0]
                    following = own[min(t + 1, periods - 1)]
                    run_branch(
                        &system, &store, spare, t, True, following, own, warm_up,
                        -weight[path, t], sums,
                    )
                    run_branch(
                        &system, &store, spare, t, False,
                        inserted[path, t] if shifted else following, own - shifted, warm_up,
                        weight[path, t], sums,
                    )
                    poll(&work, 4 * (periods - t))
                finish_period(&system, &store, t, own[t])
