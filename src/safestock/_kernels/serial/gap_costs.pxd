# The least cost for given gaps between levels, on one mesh: what the optimiser searches.
# The first stage's shortfall depends on the gaps alone, so the best first level is read off its
# law, and a service target needs no constraint.

from libc.math cimport INFINITY, ceil, floor

from safestock._kernels.least_level cimport Bracket, crossing, narrow, open_bracket
from safestock._kernels.serial.chain cimport (
    EXCESS,
    EXCESS_WITH_DEMAND,
    TAIL,
    TAIL_WITH_DEMAND,
    Chain,
    Slopes,
    chain_of,
    differentiate,
    read,
    walk,
)
from safestock._kernels.serial.increments cimport SPLIT_LATTICE, Mesh, open_mesh
from safestock._kernels.serial.lines cimport Boundary, Policy, outline, trace
from safestock._kernels.serial.survey cimport MISS, STOCKOUT, UNFILLED, Line
from safestock._kernels.work cimport KEPT, SCRATCH, UNSOLVED, Mark, Work, records, zeros


cdef struct Landscape:
    const Line *line
    const double *capacities
    Work *work
    int target  # the reading that must be at most `allowed`, or -1
    double allowed, holding, penalty
    int kind
    double unit
    double level_step  # what the first level is a multiple of, on a lattice
    double floor, upstream_floor
    double patience  # periods for a shortage to build up; a boundary is flattened after that
    double guesses[2]  # the latest levels: the newsvendor's, and the target's

cdef struct Point:
    double cost, level
    double bound  # the cost if the level could be any number


cdef inline double shortage(const Chain *chain, int reading, double level) noexcept nogil:
    if reading != UNFILLED:
        return read(chain, TAIL_WITH_DEMAND if reading == MISS else TAIL, level)
    cdef double unmet = read(chain, EXCESS_WITH_DEMAND, level) - read(chain, EXCESS, level)
    return unmet / chain.mesh.demand.table.mean


cdef inline Bracket first_level(
    Landscape *own, Chain *chain, int reading, double allowed, double *guess, double *reach,
    bint keep,
) noexcept nogil:
    """Walk the chain again, further, until some level within its `reach` is enough."""
    cdef double scale = own.line.demand.spread, step = own.unit * (own.kind == SPLIT_LATTICE)
    cdef Bracket bracket
    cdef int _
    for _ in range(40):
        bracket = open_bracket(allowed, guess[0], scale, step, reach[0])
        while narrow(&bracket, shortage(chain, reading, bracket.level)):
            pass
        if own.work.status:  # the readings were cut short, and must not steer the next search
            return bracket
        if bracket.high < INFINITY:
            guess[0] = bracket.high
            return bracket
        guess[0], reach[0] = reach[0], 1.6 * reach[0]
        walk(chain, reach[0] + 2 * own.unit + own.level_step, own.target >= MISS, keep)
    own.work.status = UNSOLVED
    return bracket


cdef inline Policy policy_with(Landscape *own, const double *gaps) noexcept nogil:
    """Levels from 0 at the first stage."""
    cdef Py_ssize_t size = own.line.size, j
    cdef double *levels = zeros(own.work, SCRATCH, size)
    cdef Py_ssize_t *owners = <Py_ssize_t *>records(own.work, SCRATCH, size, sizeof(Py_ssize_t))
    for j in range(1, 1 if own.work.status else size):
        levels[j], owners[j] = levels[<Py_ssize_t>own.line.stages[j].parent] + gaps[j - 1], j
    return Policy(levels, owners, own.capacities, True)


cdef inline Chain stage_chain(
    Landscape *own, Mesh *mesh, const Policy *policy, Py_ssize_t stage, Boundary *boundary
) noexcept nogil:
    boundary[0] = outline(own.line.stages, policy, stage, own.work)
    trace(own.line.stages, policy, boundary, own.patience, own.work)
    return chain_of(mesh, boundary)


cdef inline Point cheapest(Landscape *own, const double *gaps, double *by_gap) noexcept nogil:
    """The best point with these gaps and, unless `by_gap` is NULL, its cost's derivatives."""
    cdef Work *work = own.work
    cdef Mark kept = work.top[KEPT]
    cdef Mark mark = work.top[SCRATCH]
    cdef const Line *line = own.line
    cdef Py_ssize_t size = line.size, j
    cdef Policy policy = policy_with(own, gaps)
    cdef double *by_level = zeros(work, SCRATCH, 2 * size)
    cdef Point point = Point(INFINITY, 0, INFINITY)
    cdef double rest
    if not work.status:
        point = first_stage(own, &policy, by_level if by_gap else NULL)
        rest = upstream_cost(own, &policy, by_level if by_gap else NULL)
        point.cost, point.bound = point.cost + rest, point.bound + rest
    for j in range(0 if work.status or by_gap == NULL else size - 1, 0, -1):
        by_gap[j - 1] = by_level[j]  # a gap moves every level upstream of it
        by_level[<Py_ssize_t>line.stages[j].parent] += by_level[j]
    work.top[KEPT], work.top[SCRATCH] = kept, mark
    return Point(INFINITY, 0, INFINITY) if work.status else point


cdef inline double reach_of(const Landscape *own) noexcept nogil:
    return 1.2 * max(own.guesses[0], own.guesses[1]) + own.line.demand.spread


cdef inline Point first_stage(
    Landscape *own, const Policy *policy, double *by_level
) noexcept nogil:
    cdef const Line *line = own.line
    cdef Mesh mesh
    cdef Boundary boundary
    cdef Bracket bracket
    cdef bint keep = by_level != NULL
    cdef double reach = reach_of(own), free = 0, needed = 0, relaxed = 0, step = own.level_step
    open_mesh(&mesh, line.demand, &line.machine, own.work, own.kind, own.unit, own.floor)
    cdef Chain chain = stage_chain(own, &mesh, policy, 0, &boundary)
    walk(&chain, reach + 2 * own.unit + step, own.target >= MISS, keep)
    if line.shortage_cost:
        free = first_level(
            own, &chain, STOCKOUT, own.holding / own.penalty, own.guesses, &reach, keep
        ).high
    if own.target >= 0:
        bracket = first_level(own, &chain, own.target, own.allowed, own.guesses + 1, &reach, keep)
        relaxed = crossing(&bracket)
        needed = bracket.high if own.target == MISS else relaxed
    cdef double fixed = -line.stages[0].holding_cost * read(&chain, EXCESS, 0), level, cost
    cdef Point point = Point(0, max(free, relaxed), 0)
    point.bound = point.cost = fixed + level_cost(own, &chain, point.level)
    if own.kind == SPLIT_LATTICE:
        point.cost, needed = INFINITY, ceil(needed / step - 1e-9) * step
        for level in (floor(free / step + 1e-9) * step, ceil(free / step - 1e-9) * step):
            cost = fixed + level_cost(own, &chain, max(level, needed))
            if cost < point.cost:
                point.cost, point.level = cost, max(level, needed)
    elif keep:
        add_first_slopes(own, &chain, &boundary, point.level, relaxed > free, by_level)
    return point


cdef inline double level_cost(
    const Landscape *own, const Chain *chain, double level
) noexcept nogil:
    return own.holding * level + own.penalty * read(chain, EXCESS, level)


cdef inline void add_first_slopes(
    const Landscape *own, const Chain *chain, const Boundary *boundary, double level, bint binds,
    double *by_level,
) noexcept nogil:
    """Where the target binds, the level moves with the gaps so as to keep the shortage."""
    cdef Py_ssize_t size = own.line.size, j
    cdef Slopes slopes = Slopes(by_level, NULL, 1, own.penalty)
    cdef double by_shift = own.holding, fall = 0
    differentiate(chain, boundary, EXCESS, level, True, &slopes)
    if binds:
        slopes = Slopes(by_level + size, NULL, 1, 1)
        differentiate(
            chain, boundary, TAIL_WITH_DEMAND if own.target == MISS else EXCESS_WITH_DEMAND, level,
            True, &slopes,
        )
        if own.target == UNFILLED:
            slopes.factor = -1
            differentiate(chain, boundary, EXCESS, level, True, &slopes)
        for j in range(size):
            by_shift, fall = by_shift + by_level[j], fall - by_level[size + j]
        for j in range(size if fall > 0 else 0):
            by_level[j] += by_shift / fall * by_level[size + j]
    slopes = Slopes(by_level, NULL, 1, -own.line.stages[0].holding_cost)
    differentiate(chain, boundary, EXCESS, 0, False, &slopes)


cdef inline double upstream_cost(
    Landscape *own, const Policy *policy, double *by_level
) noexcept nogil:
    """Holding costs beyond the first stage's, were the first level 0."""
    cdef const Line *line = own.line
    cdef Mark mark = own.work.top[SCRATCH]
    cdef Mesh mesh
    cdef Boundary boundary
    cdef Chain chain
    cdef Slopes slopes
    cdef double total = 0, cost
    cdef Py_ssize_t stage
    open_mesh(&mesh, line.demand, &line.machine, own.work, own.kind, own.unit, own.upstream_floor)
    for stage in range(1, line.size):
        cost = line.stages[stage].holding_cost
        if cost and not own.work.status:
            chain = stage_chain(own, &mesh, policy, stage, &boundary)
            walk(&chain, 0, False, by_level != NULL)
            total += cost * (policy.levels[stage] - read(&chain, EXCESS, 0))
            if by_level:
                by_level[stage] += cost
                slopes = Slopes(by_level, NULL, 1, -cost)
                differentiate(&chain, &boundary, EXCESS, 0, False, &slopes)
        own.work.top[SCRATCH] = mark
    return total


cdef inline double level_for_target(
    Landscape *own, const double *gaps, double *slope
) noexcept nogil:
    """The least first level that meets the target, whatever the costs, and the shortage's slope."""
    cdef Mesh mesh
    cdef Boundary boundary
    cdef Policy policy = policy_with(own, gaps)
    cdef double reach = reach_of(own), nudge = own.unit
    open_mesh(&mesh, own.line.demand, &own.line.machine, own.work, own.kind, own.unit, own.floor)
    cdef Chain chain = stage_chain(own, &mesh, &policy, 0, &boundary)
    walk(&chain, reach + 2 * own.unit, own.target >= MISS, False)
    cdef Bracket bracket = first_level(
        own, &chain, own.target, own.allowed, own.guesses + 1, &reach, False
    )
    if own.work.status:
        return 0
    nudge /= 1 if own.kind == SPLIT_LATTICE else 16
    slope[0] = (shortage(&chain, own.target, bracket.high + nudge) - bracket.at_high) / nudge
    return bracket.high if own.target != UNFILLED else crossing(&bracket)
