"""A given policy's orders and measures: by simulation, by its chain, and as an objective."""

from libc.math cimport INFINITY, NAN, isfinite
from libc.stdint cimport int64_t, uint16_t, uint64_t, uintptr_t

import numpy as np

from safestock._kernels.lanes cimport LANES, WIDTH, vec
from safestock._kernels.lost_sales.chain cimport Demand, solve
from safestock._kernels.lost_sales.long_run cimport warm_up_of
from safestock._kernels.lost_sales.paths cimport TRACED, simulate
from safestock._kernels.lost_sales.rules cimport (
    BASICS, CONSTANT, Rule, Shop, open_rule, order_at, unpack_shop,
)
from safestock._kernels.lost_sales.states cimport unpack_states
from safestock._kernels.work cimport (
    INTERRUPTED, SCRATCH, TOO_MUCH_WORK, Work, close_work, open_work, take,
)

# Numbers that a call may hold: 1.6 GB.
cdef double MOST_HELD = 2e8


cdef Shop shop_of(const double[::1] packed, table):
    """`table` is None, or its grid's step, layout and orders, which the caller keeps alive."""
    cdef Shop shop = unpack_shop(&packed[0])
    cdef const int64_t[::1] layout
    cdef const uint16_t[:, ::1] orders
    if table is not None:
        shop.grid, layout, orders = table
        shop.states, shop.table = unpack_states(&layout[0]), &orders[0, 0]
    return shop


def order(packed, table, const double[::1] row, int day, const double[::1] state):
    """The order in a state: the shelf by age, with its last place free, and the orders due."""
    cdef Shop shop = shop_of(packed, table)
    cdef double[::1] room = np.empty(3 * shop.days + 2 * WIDTH * state.shape[0])
    cdef Rule rule = open_rule(&shop, &row[0], &room[0])
    return order_at(&shop, &rule, day, &state[0], <vec *>&room[3 * shop.days])


def warm_up(packed, table, const double[::1] row):
    """The periods that a path should run unseen; if negative, a reason from long_run.pxd."""
    cdef Shop shop = shop_of(packed, table)
    cdef double[::1] room = np.empty(3 * shop.days)
    cdef Rule rule = open_rule(&shop, &row[0], &room[0])
    return warm_up_of(&shop, &rule)


def paths(
    packed, table, const double[:, ::1] rows, const uint64_t[::1] seed, int64_t warm_up,
    int64_t periods, double[:, ::1] trace=None,
):
    """A status, the periods of a lane, and the basics' means by policy, quantity and lane."""
    cdef Shop shop = shop_of(packed, table)
    cdef Work work
    out = np.empty((rows.shape[0], BASICS, LANES))
    cdef double[:, :, ::1] means = out
    cdef double *traced = NULL if trace is None else &trace[0, 0]
    assert trace is None or trace.shape[1] == TRACED
    with nogil:
        open_work(&work, INFINITY, MOST_HELD, True)
        periods = simulate(
            &work, &shop, &rows[0, 0], rows.shape[0], &seed[0], warm_up, periods,
            &means[0, 0, 0], traced,
        )
        close_work(&work)
    return work.status, periods, out


def chain(
    packed, table, const double[::1] row, const double[:, :, ::1] tables, double unit,
    double most_links, double most_work, double rtol,
):
    """A status, the work done, and the means of the basic quantities above their errors."""
    cdef Shop shop = shop_of(packed, table)
    cdef Demand demand = Demand(&tables[0, 0, 0], tables.shape[2], unit)
    cdef Work work
    out = np.zeros((2, BASICS))
    cdef double[:, ::1] found = out
    with nogil:
        open_work(&work, most_work, MOST_HELD, True)
        solve(&work, &shop, &row[0], &demand, most_links, rtol, &found[0, 0], &found[1, 0])
        close_work(&work)
    return work.status, work.spent, out


cdef struct Aim:
    Shop shop
    Demand demand  # its size is 0 where the chain is not to be tried
    double most_links, most_work, rtol
    const uint64_t *seed
    int64_t warm_up, longest  # the least and the most
    int64_t periods  # none where the chain alone is to be tried
    const double *row
    const int64_t *sources  # for each place of the row, its entry of x or -1
    const double *weights  # of the basics, and the constant
    const double *stencils  # for each entry of x, `points` offsets and then their weights
    int points
    bint polls


cdef int measure(
    const Aim *aim, const double *rows, int count, double needed, double *values
) noexcept nogil:
    """The measure under each policy, all by the chain or else all by simulation."""
    cdef int i, b, k, status = aim.demand.size == 0, size = 2 + 3 * aim.shop.days
    cdef double found[2 * BASICS]
    cdef double *means
    cdef int64_t unseen = aim.warm_up
    cdef Work work
    for i in range(count):
        if status:
            break
        open_work(&work, aim.most_work, MOST_HELD, aim.polls)
        solve(
            &work, &aim.shop, rows + i * size, &aim.demand, aim.most_links, aim.rtol, found,
            found + <int>BASICS,
        )
        close_work(&work)
        status, values[i] = work.status, aim.weights[<int>CONSTANT]
        for b in range(0 if status else CONSTANT):
            values[i] += aim.weights[b] * found[b]
    if not status or status == INTERRUPTED or not aim.periods:
        return status
    if needed > aim.longest:
        return TOO_MUCH_WORK
    while unseen < needed:  # so that nearby policies are seen in the same periods
        unseen *= 2
    open_work(&work, INFINITY, MOST_HELD, aim.polls)
    means = take(&work, SCRATCH, count * BASICS * LANES)
    simulate(&work, &aim.shop, rows, count, aim.seed, unseen, aim.periods, means, NULL)
    for i in range(0 if work.status else count):
        values[i] = aim.weights[<int>CONSTANT]
        for b in range(CONSTANT):
            for k in range(LANES):
                values[i] += aim.weights[b] * means[(i * BASICS + b) * LANES + k] / LANES
    close_work(&work)
    return work.status


cdef double evaluate(unsigned n, const double *x, double *gradient, void *data) noexcept nogil:
    cdef const Aim *aim = <Aim *>data
    cdef int i, k, place, size = 2 + 3 * aim.shop.days, points = aim.points
    cdef int count = 1 + (n * points if gradient else 0)
    cdef double value = NAN, needed = 0
    cdef Rule rule
    cdef Work work
    for i in range(<int>n):
        if not isfinite(x[i]):
            return NAN
    open_work(&work, INFINITY, MOST_HELD, False)
    cdef double *rows = take(&work, SCRATCH, (count + 1.0) * size)
    cdef double *values = take(&work, SCRATCH, count)
    for k in range(0 if work.status else count):
        for place in range(size):
            i = aim.sources[place]
            rows[k * size + place] = aim.row[place] if i < 0 else x[i]
            if k and i == (k - 1) // points:
                rows[k * size + place] += aim.stencils[i * 2 * points + (k - 1) % points]
        rule = open_rule(&aim.shop, rows + k * size, rows + count * size)
        values[k] = warm_up_of(&aim.shop, &rule)
        needed = values[k] if values[k] < 0 or not k else needed
    if work.status:
        pass
    elif needed < 0:
        value = INFINITY if values[0] < 0 else NAN
    elif not measure(aim, rows, count, needed, values):
        value = values[0]
        for i in range(<int>n if gradient else 0):
            gradient[i] = 0
            for k in range(points):
                gradient[i] += aim.stencils[(2 * i + 1) * points + k] * (
                    values[1 + i * points + k] - value
                )
    close_work(&work)
    return value


cdef class Function:
    """A measure as a function of some of a policy's numbers, as in entries.pxd."""

    cdef Aim aim
    cdef object kept

    def __init__(
        self, packed, const double[::1] row, const int64_t[::1] sources,
        const double[::1] weights, const double[:, :, ::1] stencils, exact, simulation, bint polls,
    ):
        cdef const double[:, :, ::1] tables
        cdef const uint64_t[::1] seed
        cdef Aim *aim = &self.aim
        self.kept = packed, row, sources, weights, stencils, exact, simulation
        aim.shop, aim.row, aim.sources = shop_of(packed, None), &row[0], &sources[0]
        aim.weights, aim.stencils, aim.points = &weights[0], &stencils[0, 0, 0], stencils.shape[2]
        aim.polls = polls
        if exact is not None:
            tables, aim.demand.unit, aim.most_links, aim.most_work, aim.rtol = exact
            aim.demand.tables, aim.demand.size = &tables[0, 0, 0], tables.shape[2]
        if simulation is not None:
            seed, aim.warm_up, aim.longest, aim.periods = simulation
            aim.seed = &seed[0]

    @property
    def address(self):
        return <uintptr_t>evaluate

    @property
    def data(self):
        return <uintptr_t>&self.aim
