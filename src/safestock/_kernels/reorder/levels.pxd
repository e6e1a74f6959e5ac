# The cheapest S for one gap, from the deficit's law; and on a lattice, the cheapest policy of all.

from libc.math cimport INFINITY

from safestock._kernels.convolution cimport PAD, convolve
from safestock._kernels.loss_table cimport tail_at
from safestock._kernels.reorder.cycle cimport (
    Curve,
    Mesh,
    Setting,
    count_visits,
    lattice_mesh,
    masses_of,
)
from safestock._kernels.reorder.deficit cimport MEAN, ORDER_RATE, RISE, TABLES, WITH_ATOM, deficits
from safestock._kernels.reorder.query cimport Measure
from safestock._kernels.reorder.stock cimport (
    BACKLOG,
    CURVE,
    ON_HAND,
    OPENING_BACKLOG,
    OPENING_STOCK,
    ORDERS,
    RISEN,
    SPARE_NODES,
    STOCKOUT,
    curve_at,
    interpolate,
    piece_of,
)
from safestock._kernels.series cimport noise, terms_for
from safestock._kernels.work cimport SCRATCH, Work, spend, take, zeros


cdef struct Aim:
    Measure cost
    Measure service  # less its target, so that it must not be negative; all 0 without one
    double holding, has_target, is_convex

cdef struct Point:  # as in reorder/_optimize/gap_costs.py
    double level, cost, relaxed, setup
    bint binding
    double slope, price


cdef inline double *at_nodes(
    const Setting *setting, const Mesh *mesh, const double *law, const Measure *measure, Work *work
) noexcept nogil:
    """A measure with S at each node, to second order, from a law whose tables hold its atom."""
    cdef Py_ssize_t size = mesh.size, j
    cdef const double *weights = &measure.weights[0]
    cdef const double *opening = law + TABLES
    cdef const double *closing = opening + 2 * size
    cdef double *values = take(work, SCRATCH, size + PAD)
    cdef double step = mesh.step, mean = law[MEAN], closing_mean = mean + setting.table.mean, within
    cdef double fixed = measure.constant + weights[ORDERS] * law[ORDER_RATE]
    fixed += weights[RISEN] * law[RISE]
    if not spend(work, 8 * size):
        return NULL
    cdef bint with_curve = weights[CURVE] != 0 and setting.curve.pieces > 0
    if with_curve:
        if setting.at_start:
            curve_at_nodes(&setting.curve, mesh, opening, mean, values, work)
        else:
            curve_at_nodes(&setting.curve, mesh, closing, closing_mean, values, work)
    for j in range(size):
        within = closing[j]
        if j and not mesh.on_lattice:
            within = (within + closing[j - 1]) / 2
        elif not mesh.on_lattice:
            within = min(within, 1 - tail_at(&setting.table, 0))
        values[j] = (
            (values[j] if with_curve else 0) + fixed + weights[STOCKOUT] * (1 - within)
            + weights[ON_HAND] * closing[size + j]
            + weights[OPENING_STOCK] * opening[size + j]
            + weights[BACKLOG] * (closing[size + j] - j * step + closing_mean)
            + weights[OPENING_BACKLOG] * (opening[size + j] - j * step + mean)
        )
    return NULL if work.status else values


cdef inline void curve_at_nodes(
    const Curve *curve, const Mesh *mesh, const double *below, double mean, double *out, Work *work
) noexcept nogil:
    """E curve(node - Z), taking the curve as straight where Z passes the last node."""
    cdef Py_ssize_t size = mesh.size, last = size - 1, j
    cdef double *values = zeros(work, SCRATCH, 2 * size + 2 * PAD)
    cdef double *masses = take(work, SCRATCH, size)
    cdef double beyond = below[size + last] - last * mesh.step + mean, level
    if not spend(work, size * (size / 2 + 200.0)):
        return
    values += PAD
    for j in range(2 * size - 1):
        values[j] = curve_at(curve, (j - last) * mesh.step)
    for j in range(size):
        masses[j] = below[j] - (below[j - 1] if j else 0)
    convolve(values, 2 * size - 1, masses, size, last, last + size, out)
    for j in range(size):
        level = (j - last - 1e-9) * mesh.step
        out[j] += (1 - below[last]) * values[j] - curve.slopes[piece_of(curve, level)] * beyond


cdef inline double tie() noexcept nogil:
    """Service this close to the target meets it."""
    return 4 * noise()


cdef inline bint best_level(
    const Setting *setting, const Mesh *mesh, const double *law, const Aim *aim, Point *point,
    Work *work,
) noexcept nogil:
    """Find the cheapest S that meets the target, unless it may lie beyond the nodes."""
    cdef Py_ssize_t size = mesh.size, first = 0, best, j
    cdef double *cost = at_nodes(setting, mesh, law, &aim.cost, work)
    cdef double *excess = NULL
    if aim.has_target:
        excess = at_nodes(setting, mesh, law, &aim.service, work)
    cdef double root = 0, slope = 0, place, bend
    if work.status or (excess and excess[size - 4] < -tie()):
        return False
    if excess:
        while excess[first] < -tie():
            first += 1
        root = crossing(excess, size, first, not mesh.on_lattice, &slope)
    best = first
    for j in range(first, size):
        best = j if cost[j] < cost[best] else best
    point.setup = aim.cost.weights[ORDERS] * law[ORDER_RATE]
    if best > size - 4 or not reaches_far_enough(setting, mesh, law, aim, cost[best] - point.setup):
        return False
    place, point.cost = best, cost[best]
    if mesh.on_lattice:
        point.relaxed = cost[first] + (first - root) * (cost[max(first - 1, 0)] - cost[first])
        point.relaxed = min(point.relaxed, point.cost)
    else:
        bend = cost[best - 1] - 2 * cost[best] + cost[best + 1] if best else 0
        if bend > 0:
            place = max(best + (cost[best - 1] - cost[best + 1]) / (2 * bend), root, best - 1)
        if excess and interpolate(cost, size, root) <= interpolate(cost, size, place):
            place = root
        point.cost = point.relaxed = interpolate(cost, size, place)
    point.level, point.binding = place * mesh.step, excess != NULL and place <= first
    point.slope, point.price = slope / mesh.step, (cost[first + 1] - cost[first]) / mesh.step
    return True


cdef inline double crossing(
    const double *excess, Py_ssize_t size, Py_ssize_t first, bint is_smooth, double *slope
) noexcept nogil:
    """Where `excess` reaches 0 on the way to the node `first`, and its slope there."""
    slope[0] = excess[max(first, 1)] - excess[max(first, 1) - 1]
    if first == 0:
        return 0
    cdef double root = first - max(excess[first], 0) / slope[0], local
    if is_smooth:
        local = 50 * interpolate(excess, size, root + 0.01)
        local -= 50 * interpolate(excess, size, root - 0.01)
        if local > slope[0] / 2:
            root = min(max(root - interpolate(excess, size, root) / local, first - 1), first)
            slope[0] = local
    return root


cdef inline bint reaches_far_enough(
    const Setting *setting, const Mesh *mesh, const double *law, const Aim *aim, double best
) noexcept nogil:
    """Whether a cost that need not be convex can only be higher beyond the last node."""
    cdef Py_ssize_t size = mesh.size
    cdef const double *within = law + TABLES + 2 * size
    if aim.is_convex or within[size - 1] > 1 - 1e-8:
        return True
    if setting.curve.pieces:
        # A heavy tail never dies out, so settle for nodes that reach far beyond the usual stock.
        return within[size - 1] > 1 - 1e-3 and within[size // 32] > 0.5
    return aim.holding * law[TABLES + (2 if setting.at_start else 4) * size - 1] >= best


cdef inline int best_in_table(
    const Setting *setting, const Aim *aim, Py_ssize_t rows, double top, Py_ssize_t *policy,
    Work *work,
) noexcept nogil:
    """For a convex cost and a constant lead time, write the best gap below `rows` and its S.

    Each policy's measures are a weighted sum of those of single positions, so one running sum
    gives them all. Return 0, or 1 if `top` must be higher, or 2 if there must be more rows.
    """
    cdef double step = setting.lattice, setup = aim.cost.weights[ORDERS]
    cdef Mesh mesh = lattice_mesh(setting, 0, terms_for(top / step + rows + SPARE_NODES))
    cdef Measure running = aim.cost
    running.weights[ORDERS] = 0
    cdef const double *law = deficits(setting, &mesh, WITH_ATOM, work)
    if work.status:
        return 0
    cdef double *cost = at_nodes(setting, &mesh, law, &running, work)
    cdef double *excess = at_nodes(setting, &mesh, law, &aim.service, work)
    cdef double *masses = masses_of(setting, step, rows, True, work)
    cdef double *visits = zeros(work, SCRATCH, 7 * rows)
    cdef Py_ssize_t least = 0, level = 0, gap, j
    if not spend(work, 2.0 * rows * rows):
        return 0
    # S is never below the best pure order-up-to level, and s is never above it.
    while least < mesh.size - rows and (cost[least + 1] < cost[least] or excess[least] < -tie()):
        least += 1
    if least >= mesh.size - rows:
        return 1
    count_visits(masses, rows, visits, work)
    cdef double *totals = visits + rows
    cdef double *served = visits + 2 * rows
    cdef double *costs = visits + 4 * rows  # of the positions from least - rows on
    cdef double *excesses = visits + 6 * rows
    cdef double shortage = running.weights[OPENING_BACKLOG] + running.weights[BACKLOG]
    for j in range(-rows, rows):
        costs[j] = cost[least + j] if least + j >= 0 else cost[0] - shortage * step * (least + j)
        excesses[j] = excess[least + j] if least + j >= 0 else aim.service.constant - aim.has_target
        excesses[j] += tie()
    cdef double length = 0, best = INFINITY, lowest = 0
    for gap in range(rows):
        length, lowest = length + visits[gap], INFINITY
        for j in range(rows):
            totals[j] += visits[gap] * costs[j - gap]
            served[j] += visits[gap] * excesses[j - gap]
        for j in range(rows):
            if totals[j] < lowest and served[j] >= 0:
                lowest, level = totals[j], j
        if (lowest + setup) / length < best * (1 - 1e-11):
            best, policy[0], policy[1] = (lowest + setup) / length, gap, level
    if lowest / length - aim.holding * step * aim.has_target < best:
        return 2
    for gap in range(0 if aim.has_target else rows):
        # Among near ties, keep each position that is cheaper than the average.
        if gap == 0 or costs[policy[1] - gap] < best * (1 - 1e-11):
            policy[0] = gap
    policy[1] += least
    return 0
