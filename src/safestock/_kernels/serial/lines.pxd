# A stage's boundary period by period, with the one level and the one capacity that move each point.
# Where two lines tie, raising either leaves the other in place, so nothing owns that point.

from libc.math cimport INFINITY, floor

from safestock._kernels.work cimport SCRATCH, Work, records, spend, take


cdef enum:
    NOBODY = -1

cdef struct Stage:  # in depth-first order, so that a subtree is the range up to `end`
    double parent, end, first, top, holding_cost

cdef struct Policy:
    const double *levels  # none above a supplier's
    const Py_ssize_t *owners  # the stage whose nominal level each of those is
    const double *capacities
    bint breaks_ties  # towards the customer, for a search that needs some slope at a kink

cdef struct Period:
    double height, rising  # the boundary, and the periods for which its line has risen
    Py_ssize_t level_owner, capacity_owner

cdef struct Boundary:
    Py_ssize_t stage
    double *slopes  # for each line, the least capacity on its way to the stage
    Py_ssize_t *slope_owners
    double slope  # the final one
    double all_rising, settled  # the periods from which all lines rise, and only the last counts
    Period *periods
    Py_ssize_t count  # after period 0
    Py_ssize_t slope_owner


cdef inline Policy policy_of(
    const Stage *stages, Py_ssize_t size, const double *nominal, const double *capacities,
    Work *work,
) noexcept nogil:
    """A level above a supplier's can never be reached, so it counts as the supplier's."""
    cdef double *levels = take(work, SCRATCH, size)
    cdef Py_ssize_t *owners = <Py_ssize_t *>records(work, SCRATCH, size, sizeof(Py_ssize_t))
    cdef Py_ssize_t j, fed
    for j in range(0 if work.status else size):
        levels[j], owners[j] = nominal[j], j
    for j in range(0 if work.status else size - 1, 0, -1):
        fed = <Py_ssize_t>stages[j].parent
        if levels[j] <= levels[fed]:
            owners[fed] = owners[j] if levels[j] < levels[fed] else NOBODY
            levels[fed] = levels[j]
    return Policy(levels, owners, capacities, False)


cdef inline Boundary outline(
    const Stage *stages, const Policy *policy, Py_ssize_t stage, Work *work
) noexcept nogil:
    """All of a boundary but its periods."""
    cdef Boundary boundary = Boundary(stage, NULL, NULL, 0, 0, 0, NULL, 0, NOBODY)
    cdef Py_ssize_t end = <Py_ssize_t>stages[stage].end, j, fed
    cdef double base = INFINITY, last = 0, joined = 0, least = INFINITY, height
    cdef double *slopes = take(work, SCRATCH, end)
    cdef Py_ssize_t *owners = <Py_ssize_t *>records(work, SCRATCH, end, sizeof(Py_ssize_t))
    for j in range(stage, stage if work.status else end):
        slopes[j], owners[j], fed = policy.capacities[j], j, <Py_ssize_t>stages[j].parent
        if j > stage and slopes[fed] <= slopes[j]:
            owners[j] = owners[fed] if slopes[fed] < slopes[j] else NOBODY
            slopes[j] = slopes[fed]
        least, last = min(least, slopes[j]), max(last, stages[j].top)
    for j in range(stage, end if least < INFINITY else stage):
        if slopes[j] == least:
            base = min(base, policy.levels[j] - least * stages[j].top)
    for j in range(stage, end if least < INFINITY else stage):
        if least < slopes[j] < INFINITY:
            height = policy.levels[j] - slopes[j] * stages[j].top
            joined = max(joined, floor((base - height) / (slopes[j] - least) + 1e-9) + 1)
    last += least < INFINITY
    boundary.slopes, boundary.slope_owners = slopes, owners
    boundary.slope, boundary.all_rising = least, last - stages[stage].first
    boundary.settled = max(last, joined) - stages[stage].first
    return boundary


cdef inline void trace(
    const Stage *stages, const Policy *policy, Boundary *boundary, double most, Work *work
) noexcept nogil:
    """Fill in the periods until the boundary settles, but at most `most` after all lines rise."""
    cdef Py_ssize_t stage = boundary.stage, end = <Py_ssize_t>stages[stage].end, n, j
    cdef double count = min(boundary.settled, boundary.all_rising + most), period, tie
    cdef Period *periods
    cdef Period own
    if not spend(work, 20 * (count + 1) * (end - stage)):
        return
    periods = <Period *>records(work, SCRATCH, count + 1, sizeof(Period))
    if work.status:
        return
    for n in range(<Py_ssize_t>count + 1):
        period, periods[n].height = stages[stage].first + n, INFINITY
        for j in range(stage, end):
            if period < stages[j].first:
                continue
            own = Period(policy.levels[j], max(period - stages[j].top, 0), policy.owners[j], NOBODY)
            if own.rising:
                own.height += boundary.slopes[j] * own.rising
                own.capacity_owner = boundary.slope_owners[j]
            tie = 1e-14 * own.height
            if own.height + tie < periods[n].height:
                periods[n] = own
            elif own.height - tie <= periods[n].height and not policy.breaks_ties:
                if own.level_owner != periods[n].level_owner:
                    periods[n].level_owner = NOBODY
                if own.capacity_owner != periods[n].capacity_owner:
                    periods[n].capacity_owner = NOBODY
                periods[n].rising = min(periods[n].rising, own.rising)
    n = <Py_ssize_t>count
    boundary.slope_owner = periods[n].capacity_owner if count == boundary.settled else NOBODY
    while n > 1 and count == boundary.settled and is_on_last_line(periods + n, boundary.slope):
        n -= 1
    boundary.periods, boundary.count = periods, n


cdef inline bint is_on_last_line(const Period *period, double slope) noexcept nogil:
    """Whether the period before this one is on the same line."""
    cdef const Period *before = period - 1
    return (
        abs(period.height - before.height - slope) <= 1e-14 * period.height
        and before.level_owner == period.level_owner
        and before.capacity_owner == period.capacity_owner
        and before.rising == period.rising - 1
    )
