# Measures and their derivatives to a given accuracy: which mesh to use, and how far to refine.

from libc.math cimport INFINITY, exp2, fabs, floor, log2, rint
from libc.string cimport memcpy, memset

from safestock._kernels.extrapolation cimport HISTORY, extrapolate, irregularity
from safestock._kernels.reorder.cycle cimport Mesh, Setting, fitted_mesh, lattice_mesh
from safestock._kernels.reorder.deficit cimport (
    ALONE,
    BLURRED,
    MOVED,
    ORDER_RATE,
    SLOPED,
    count_laws,
    deficits,
    law_size,
    nearby_gaps,
)
from safestock._kernels.reorder.errors cimport rounding, unresolved, worst_error, worst_step_error
from safestock._kernels.reorder.query cimport SHARE, Effort, Measure, Policy, Query
from safestock._kernels.reorder.stock cimport (
    BASICS,
    CURVE,
    SPARE_NODES,
    STOCKOUT,
    Stock,
    chance_within,
    read_basics,
    read_shifts,
)
from safestock._kernels.series cimport noise, terms_for
from safestock._kernels.work cimport (
    KEPT,
    SCRATCH,
    TOO_MUCH_WORK,
    UNSOLVED,
    UNSTABLE,
    Mark,
    Work,
    forgive,
    spend,
    take,
)


cdef enum:
    MAX_NODES = 1 << 19  # a transform then takes 16 MB, and a random lead time needs many
    MAX_FIRST_NODES = 1 << 14  # which leaves five halvings
    WIDE = 100  # steps in a spread of demand, from which a count law is as good as smooth


cdef inline double solve(
    const Query *query, double reorder_point, double level, double *found, double *errors
) noexcept nogil:
    """Write the results and their errors, and return the worst relative error."""
    cdef Work *work = query.work
    cdef Py_ssize_t i
    cdef double worst
    if query.setting.lattice and query.direction_count:
        worst = solve_steps(query, reorder_point, level, found, errors)
    else:
        worst = solve_policy(query, level - reorder_point, level, found, errors)
    for i in range(0 if work.status else query.count * (1 + query.direction_count)):
        if not fabs(found[i]) + errors[i] < INFINITY:
            work.status = UNSOLVED
    return INFINITY if work.status else worst


cdef inline double solve_steps(
    const Query *query, double reorder_point, double level, double *found, double *errors
) noexcept nogil:
    """The values, and their changes per unit for one step up the lattice.

    Smoothing's error would drown one step of a wide count law. Its measures are smooth, so the
    change is taken over `reach` more steps on either side.
    """
    cdef const Setting *setting = query.setting
    cdef Work *work = query.work
    cdef Py_ssize_t width = 1 + query.direction_count, count = query.count, i, j
    cdef double step = setting.lattice, reach = 0, worst, span, slope, bend
    cdef Effort finer = query.effort[0]
    cdef Query values = query[0]
    values.direction_count = 0
    cdef double *here = take(work, KEPT, 6 * count)
    cdef double *above = here + 2 * count
    cdef double *below = here
    worst = solve_policy(&values, level - reorder_point, level, here, here + count)
    cdef bint is_smoothed = worst > 0 or setting.table.order > 1  # by a grid, or in the table
    if is_smoothed and setting.spread > WIDE * step and not setting.has_atoms:
        reach = floor(min(setting.spread, min(level - reorder_point, fabs(level))) / (64 * step))
        finer.rtol, values.effort = min(finer.rtol, 1e-7), &finer
    for j in range(1, width):
        while not work.status:
            worst = max(worst, solve_moved(&values, j - 1, reorder_point, level, 1 + reach, above))
            if not (reach and work.status == UNSTABLE and forgive(work)):
                break
            reach = floor(reach / 8)
        below = here + 4 * count if reach else here
        if reach:
            solve_moved(&values, j - 1, reorder_point, level, -reach, below)
        span = (1 + 2 * reach) * step
        for i in range(0 if work.status else count):
            found[i * width], errors[i * width] = here[i], here[count + i]
            found[i * width + j] = slope = (above[i] - below[i]) / span
            errors[i * width + j] = (above[count + i] + below[count + i]) / span
            if reach:  # the slope errs by far less than it changes across the span
                bend = fabs(slope - (here[i] - below[i]) / (reach * step))
                errors[i * width + j] += bend / 8 + fabs(slope) * (span / setting.spread) ** 2 / 4
    if is_smoothed and query.slopes_count and not work.status:
        worst = max(worst, worst_step_error(query, found, errors))
    return worst


cdef inline double solve_moved(
    const Query *query, Py_ssize_t direction, double reorder_point, double level, double steps,
    double *found,
) noexcept nogil:
    """Write the values, and then their errors, so many steps along. An s above S counts as S."""
    steps *= query.setting.lattice
    level += steps * query.directions[direction].order_up_to
    reorder_point += steps * query.directions[direction].reorder_point
    return solve_policy(query, max(level - reorder_point, 0), level, found, found + query.count)


cdef inline double solve_policy(
    const Query *query, double gap, double level, double *found, double *errors
) noexcept nogil:
    cdef const Setting *setting = query.setting
    cdef Work *work = query.work
    cdef Policy policy = Policy(gap, level, max(level, gap) or setting.table.mean, False, False)
    cdef Py_ssize_t width = 1 + query.direction_count, i
    cdef double step = setting.lattice, worst = 0, allowed = work.limit / 2, value
    cdef bint is_done = False
    cdef Mesh mesh
    if work.status:
        return INFINITY
    for i in range(query.count):
        policy.with_curve |= query.measures[i].weights[CURVE] != 0 and setting.curve.pieces > 0
        policy.with_stockout |= query.measures[i].weights[STOCKOUT] != 0
    if policy.with_curve:
        policy.top = max(policy.top, reach_of_curve(setting, gap, level, work))
    if step and policy.top < MAX_NODES * step:
        mesh = lattice_mesh(setting, gap, terms_for(policy.top / step + SPARE_NODES))
        if setting.spread > WIDE * step and not setting.has_atoms:
            allowed = query.effort.lattice
        is_done = read_mesh(query, &policy, &mesh, allowed, found, errors)
        if not is_done and mesh.size < 400:  # a grid would be no cheaper
            work.status = work.status or TOO_MUCH_WORK
    if not is_done:
        worst = refine(query, &policy, found, errors)
    for i in range(0 if work.status else query.count * width):
        errors[i] += rounding(query, &policy, i, found)
    for i in range(0 if work.status else query.count):
        value = max(found[i * width], 0)
        if query.measures[i].kind == SHARE:  # dropping the noise, so that ties are ties
            value = rint(min(value, 1) * 1e11) / 1e11
        found[i * width] = value
    return worst


cdef inline double first_step(const Setting *setting, double top) noexcept nogil:
    """A power of two times the spread, so that nearby levels share their meshes."""
    cdef double step = min(max(setting.spread / 2, top / MAX_FIRST_NODES), top / 10)
    return setting.spread * exp2(floor(log2(step / setting.spread)))


cdef inline double reach_of_curve(
    const Setting *setting, double gap, double level, Work *work
) noexcept nogil:
    """The deficit up to which a non-linear cost is followed on the nodes.

    Going further than the tail would let a steep cost magnify the transform's noise.
    """
    cdef double straight_from = level - setting.curve.knots[1], top = gap + 2 * setting.cover
    cdef Mark mark = work.top[SCRATCH]
    cdef Mesh mesh
    cdef Stock stock = Stock(setting, &mesh, NULL, 0)
    cdef Py_ssize_t node, _
    for _ in range(6):
        if top >= 4 * straight_from:
            break
        mesh = fitted_mesh(setting, gap, max(first_step(setting, top), top / 600))
        mesh.size = terms_for(top / mesh.step + SPARE_NODES)
        stock.law = deficits(setting, &mesh, ALONE, work)
        for node in range(1, 0 if work.status else <Py_ssize_t>(top / mesh.step)):
            if chance_within(&stock, True, node * mesh.step) > 1 - 30 * noise():
                work.top[SCRATCH] = mark
                return min((node + 1) * mesh.step, straight_from)
        work.top[SCRATCH], top = mark, 2 * top
    return min(top, straight_from)


cdef inline double weighted(const Measure *measure, const double *basics) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(BASICS):
        total += measure.weights[i] * basics[i]
    return total


cdef inline bint read_mesh(
    const Query *query, const Policy *policy, const Mesh *mesh, double allowed, double *found,
    double *slack,
) noexcept nogil:
    """Write the results on one mesh, and what they may err by on every mesh alike, unless that
    would take more than `allowed`."""
    cdef const Setting *setting = query.setting
    cdef Work *work = query.work
    cdef Mark mark = work.top[SCRATCH]
    cdef Py_ssize_t width = 1 + query.direction_count, i, j
    cdef int kind = BLURRED if setting.has_atoms and not mesh.on_lattice else ALONE
    kind = SLOPED if width > 1 else kind
    cdef Py_ssize_t count = count_laws(setting, mesh, kind), nearby = nearby_gaps(setting)
    cdef double basics[BASICS]
    cdef double shifts[BASICS]
    cdef double other[BASICS]
    cdef double changes[2][BASICS]  # as the gap widens: beyond it, and just short of it
    cdef double limit = work.limit, factor
    cdef const Measure *measure
    work.limit = min(limit, work.spent + allowed)
    cdef Stock stock = Stock(setting, mesh, deficits(setting, mesh, kind, work), policy.top)
    cdef Stock moved = stock
    work.limit = limit
    if not spend(work, 50.0 * count * setting.curve.pieces):
        work.top[SCRATCH] = mark
        if work.status != UNSTABLE:
            forgive(work)
        return False
    read_basics(&stock, policy.level, policy.with_curve, basics)
    memset(changes, 0, sizeof(changes))
    for i in range(1, count):
        moved.law, factor = stock.law + i * law_size(mesh), 1
        read_basics(&moved, policy.level, policy.with_curve, other)
        if kind == SLOPED:
            factor = stock.law[ORDER_RATE] / (moved.law[ORDER_RATE] * moved.law[MOVED] * nearby)
        for j in range(BASICS):
            changes[i > nearby][j] += factor * (other[j] - basics[j])
    if kind == SLOPED:
        read_shifts(&stock, policy.level, policy.with_curve, policy.with_stockout, shifts, work)
    for i in range(query.count):
        measure = query.measures + i
        found[i * width] = measure.constant + weighted(measure, basics)
        slack[i * width] = unresolved(&stock, policy, measure, basics)
        if kind == BLURRED:
            slack[i * width] += fabs(weighted(measure, changes[0]))
        for j in range(1, width):
            factor = query.directions[j - 1].order_up_to - query.directions[j - 1].reorder_point
            factor *= weighted(measure, changes[factor < 0 and count > 1 + nearby])
            found[i * width + j] = query.directions[j - 1].order_up_to * weighted(measure, shifts)
            found[i * width + j] += factor
            # A difference's own error, or else that of the table's density.
            slack[i * width + j] = (3e-7 if nearby > 1 else 1e-8) * fabs(factor)
            slack[i * width + j] += slack[i * width] / setting.spread
    work.top[SCRATCH] = mark
    return not work.status


cdef inline double refine(
    const Query *query, const Policy *policy, double *found, double *errors
) noexcept nogil:
    """Halve the step until the extrapolated results are accurate. Return the worst error."""
    cdef const Setting *setting = query.setting
    cdef const Effort *effort = query.effort
    cdef Work *work = query.work
    cdef Py_ssize_t cells = query.count * (1 + query.direction_count), at
    cdef double *history = take(work, KEPT, (HISTORY + 2) * cells)
    cdef double *trial = history + HISTORY * cells
    cdef double step = first_step(setting, policy.top), worst = INFINITY, mendable = INFINITY
    cdef double started = 0, before = 0, allowed
    cdef double times = 3 if query.direction_count else 1
    cdef double fine = 2.5e-3 if setting.has_atoms else 1e-4  # with atoms, each digit is dear
    cdef int grids = 1
    cdef Mesh mesh
    while not work.status:  # the next two grids take twice and four times the work of the first
        started, mesh = work.spent, fitted_mesh(setting, policy.gap, step)
        mesh.size, step = terms_for(policy.top / mesh.step + SPARE_NODES), 2 * step
        allowed = times * effort.first_grids if step <= policy.top / 10 else work.limit - started
        if read_mesh(query, policy, &mesh, allowed / 7, history, trial + cells):
            break
        if step > policy.top / 10:
            work.status = work.status or TOO_MUCH_WORK
    while mendable > effort.rtol and not work.status:
        allowed = times * (effort.patience if mendable < fine else effort.rough_patience)
        if grids >= 3 and work.spent - started + 2 * before > allowed:
            break
        if grids >= 3 and (mesh.step < 2 * setting.lattice or 2 * mesh.size > MAX_NODES):
            break
        mesh.step, mesh.last, before = mesh.step / 2, 2 * mesh.last, work.spent
        mesh.size = terms_for(policy.top / mesh.step + SPARE_NODES)
        if not read_mesh(query, policy, &mesh, INFINITY, trial, trial + cells):
            work.status = work.status or (TOO_MUCH_WORK if grids < 3 else 0)
            break
        before = work.spent - before
        memcpy(history + grids % HISTORY * cells, trial, cells * sizeof(double))
        grids += 1
        if grids >= 3:
            to_step_zero(query, history, grids, irregular(setting, policy, &mesh), found, errors)
            mendable = worst_error(query, policy, found, errors)
            for at in range(cells):
                errors[at] += trial[cells + at]
            worst = worst_error(query, policy, found, errors)
            mendable = worst if setting.has_atoms else mendable
    return worst


cdef inline double irregular(
    const Setting *setting, const Policy *policy, const Mesh *mesh
) noexcept nogil:
    """The deficit's own kinks are at 0 and at the gap, and under a random lead time beyond it."""
    cdef double distance = min(fabs(policy.level), fabs(policy.level - policy.gap))
    if setting.constant < 0 or setting.curve.pieces or distance < 8 * mesh.step or mesh.ratio > 1:
        return 1
    return irregularity(&setting.table, 2 * mesh.step)


cdef inline void to_step_zero(
    const Query *query, const double *history, int grids, double irregular, double *found,
    double *errors,
) noexcept nogil:
    cdef Py_ssize_t width = 1 + query.direction_count, cells = query.count * width, at
    cdef int count = min(grids, HISTORY), i
    cdef double series[HISTORY]
    for at in range(cells):
        for i in range(count):
            series[i] = history[(grids - count + i) % HISTORY * cells + at]
        found[at] = extrapolate(series, count, 1 if at % width else irregular, errors + at)
