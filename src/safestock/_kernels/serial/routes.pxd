# A network unrolled into columns, one per stage and per period of lead time. A column comes after
# the column that it feeds. Built by Network.columns.

from libc.math cimport INFINITY

from safestock._kernels.lanes cimport (
    VECTORS, at_least, equal, greater, keep, less, mask, splat, vec, vexp, vmin, where,
)

cdef struct Column:
    double parent  # -1 for the first
    double gap  # its level less its parent's
    double capacity  # added to the random capacity, if there is one
    double source  # which random capacity is its own, or -1

cdef inline vec capacity_of(
    const Column *column, const vec *drawn, Py_ssize_t stride
) noexcept nogil:
    if column.source < 0:
        return splat(column.capacity)
    return drawn[<Py_ssize_t>column.source * stride] + column.capacity


# With random capacities the boundary is the shortest route through the columns, backwards in time.
# A component of the mixture follows one random route and tilts only the capacities on it.

cdef struct Turn:
    double stay  # the chance of staying in this column
    double enter_from, enter_to  # the range of a uniform that leads here from the parent
    double cumulant  # of this column's random capacity, at minus the tilt

cdef struct Routes:
    const Column *columns
    const Turn *turns  # [component][column]
    const double *tilts
    Py_ssize_t size, components, own
    vec *lengths  # [column][vector]: the shortest route to each column
    vec *ratios  # [component][column][vector]: likelihood ratios of the routes that end there
    vec *survival  # [component][vector]: their sum
    vec *plain  # [capacity][row][vector]
    vec *tilted
    vec place[VECTORS]  # the column of each lane's own route, or -1 once it has ended


cdef inline void start_routes(Routes *routes) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(routes.size * VECTORS):
        routes.lengths[i] = splat(0 if i < VECTORS else INFINITY)
    for i in range(routes.components * routes.size * VECTORS):
        routes.ratios[i] = splat(i % (routes.size * VECTORS) < VECTORS)
    for i in range(VECTORS):
        routes.place[i] = splat(0)


cdef inline vec extend_routes(
    Routes *routes, int v, int at, Py_ssize_t stride, vec u, double scale
) noexcept nogil:
    """Take one vector of lanes a period further, and return its boundary."""
    cdef vec place = routes.place[v], following = splat(-1), shortest = splat(INFINITY)
    cdef vec capacity, length, ratio
    cdef vec *ratios
    cdef const Column *column
    cdef const Turn *turn
    cdef mask stays
    cdef Py_ssize_t i, j, parent, source
    for j in range(routes.components):
        routes.survival[j * VECTORS + v] = splat(0)
    for i in range(routes.size - 1, -1, -1):
        column, turn = routes.columns + i, routes.turns + routes.own * routes.size + i
        parent, source = <Py_ssize_t>column.parent, <Py_ssize_t>column.source
        stays = equal(place, splat(i)) & less(u, splat(turn.stay))
        following = where(stays, splat(i), following)
        capacity = splat(0)
        if source >= 0:
            source = source * stride + at
            capacity = scale * where(stays, routes.tilted[source], routes.plain[source])
        length = routes.lengths[i * VECTORS + v] + capacity + column.capacity
        if i:
            length = vmin(length, routes.lengths[parent * VECTORS + v] + column.gap)
            following = where(
                equal(place, splat(parent))
                & at_least(u, splat(turn.enter_from)) & less(u, splat(turn.enter_to)),
                splat(i), following,
            )
        routes.lengths[i * VECTORS + v] = length
        shortest = vmin(shortest, length)
        for j in range(routes.components):
            turn = routes.turns + j * routes.size + i
            ratios = routes.ratios + j * routes.size * VECTORS + v
            ratio = turn.stay * ratios[i * VECTORS]
            if source >= 0 and turn.stay > 0:
                ratio *= vexp(-routes.tilts[j] * capacity - turn.cumulant)
            if i:
                ratio += (turn.enter_to - turn.enter_from) * ratios[parent * VECTORS]
            # Clear of overflow and of slow subnormal numbers.
            ratio = keep(greater(ratio, splat(1e-280)), vmin(ratio, splat(1e280)))
            ratios[i * VECTORS] = ratio
            routes.survival[j * VECTORS + v] += ratio
    routes.place[v] = following
    return shortest
