# Searching the gaps between levels. The cost has flat parts, kinks and several local minima.
# It is minimised on a coarse grid from several starts, with scans of each gap over its whole range
# in between. For discrete demand, the whole-number points around every minimum found are then
# visited in order of a lower bound on their cost.

from libc.math cimport INFINITY, fabs, floor
from libc.string cimport memcmp, memcpy

from safestock._kernels.quasi_newton cimport minimise
from safestock._kernels.serial.gap_costs cimport Landscape, Point, cheapest
from safestock._kernels.work cimport KEPT, Work, forgive, spend, take, zeros


cdef enum:
    MAX_MINIMA = 32  # five starts, and what the scans find
    MAX_POINTS = 8192  # on the lattice; enough to finish the search for four stages

cdef struct Search:
    Landscape *landscape
    Py_ssize_t size  # of the gaps
    const double *scales  # a change of each gap that matters
    const double *largest  # of each gap's usual range
    double cost_scale
    double *scratch
    double *minima  # a row for each: its cost, then its gaps; the best comes first
    Py_ssize_t count


cdef inline bint open_search(
    Search *own, Landscape *landscape, const double *scales, const double *largest
) noexcept nogil:
    cdef Py_ssize_t size = landscape.line.size - 1, i
    own.landscape, own.size, own.scales, own.largest = landscape, size, scales, largest
    own.scratch, own.count, own.cost_scale = take(landscape.work, KEPT, 4 * size), 0, 0
    own.minima = take(landscape.work, KEPT, MAX_MINIMA * (size + 1))
    for i in range(size):
        own.cost_scale += scales[i] * landscape.holding / (size * (size + 1))
    return not landscape.work.status


cdef inline double scaled_cost(
    unsigned n, const double *x, double *slopes, void *data
) noexcept nogil:
    cdef Search *own = <Search *>data
    cdef unsigned i
    for i in range(n):
        own.scratch[i] = x[i] * own.scales[i]
    cdef double cost = cheapest(own.landscape, own.scratch, slopes).cost
    for i in range(n):
        slopes[i] *= own.scales[i] / own.cost_scale
    return cost / own.cost_scale


cdef inline bint descend(Search *own, const double *gaps, double allowed) noexcept nogil:
    """Add the local minimum near these gaps, or the best point seen within the work allowed."""
    cdef Work *work = own.landscape.work
    cdef Py_ssize_t size = own.size, i
    cdef double *x = own.scratch + size
    cdef double *highest = own.scratch + 2 * size
    cdef double *row = own.minima + min(own.count, MAX_MINIMA - 1) * (size + 1)
    cdef double cost = INFINITY, before
    cdef bint is_held = True
    for i in range(size):
        x[i] = gaps[i] / own.scales[i]
        highest[i] = max(own.largest[i] / own.scales[i], x[i])
    work.limit = work.spent + allowed
    # A heavy tail, or stock that is nearly free, can make a gap worth more than its usual range.
    while is_held and not work.status:
        before, is_held = cost, False
        cost = min(minimise(scaled_cost, own, size, x, highest, work) * own.cost_scale, before)
        for i in range(size if cost < before - 1e-5 * fabs(cost) else 0):
            if x[i] >= highest[i]:
                highest[i], is_held = 2 * highest[i], True
    forgive(work)
    if not cost < INFINITY:
        return False
    row[0], own.count = cost, min(own.count + 1, MAX_MINIMA)
    for i in range(size):
        row[1 + i] = x[i] * own.scales[i]
    for i in range(size + 1 if cost < own.minima[0] else 0):
        row[i], own.minima[i] = own.minima[i], row[i]
    return True


cdef inline void explore(
    Search *own, const double *starts, Py_ssize_t count, double allowed
) noexcept nogil:
    cdef Work *work = own.landscape.work
    cdef double begun = work.spent, share, cost
    cdef Py_ssize_t size = own.size, i, fed
    cdef double *gaps = own.scratch + 3 * size
    cdef bint passed_on
    for i in range(count):
        if work.spent - begun < 0.6 * allowed or not own.count:
            descend(own, starts + i * size, max(0.8 * allowed - (work.spent - begun), allowed / 4))
    # The best point so far with one gap changed, or with stock moved between two neighbours.
    for share in (0.1, 0.0, 0.2, 0.05, 0.4, 0.15, 0.3, 0.7):
        for i in range(size if own.count else 0):
            fed = <Py_ssize_t>own.landscape.line.stages[i + 1].parent - 1
            for passed_on in range(1 + (fed >= 0)):
                memcpy(gaps, own.minima + 1, size * sizeof(double))
                if passed_on:
                    gaps[fed] = max(gaps[fed] + gaps[i] - share * own.largest[i], 0)
                gaps[i], work.limit = share * own.largest[i], begun + allowed
                cost = cheapest(own.landscape, gaps, NULL).cost
                if cost < own.minima[0] - 1e-5 * fabs(own.minima[0]):
                    descend(own, gaps, allowed / 4)
                if forgive(work) or work.status:
                    return


cdef struct Flood:
    Landscape *landscape
    Py_ssize_t size, count, best
    double step
    double *points  # a row for each: a hash, its bound (infinite once expanded), cost and gaps
    double *scratch


cdef inline void visit(Flood *own, const double *steps) noexcept nogil:
    cdef Py_ssize_t size = own.size, width = size + 3, i
    cdef double code = 0, total = 0, best_total = 0
    cdef double *row
    cdef const double *best = own.points + own.best * width
    for i in range(size):
        if steps[i] < 0:
            return
        code, total, own.scratch[i] = 1.618 * code + steps[i], total + steps[i], steps[i] * own.step
    if own.count == MAX_POINTS or not spend(own.landscape.work, 4 * own.count):
        return
    for i in range(own.count):
        row = own.points + i * width
        if row[0] == code and not memcmp(row + 3, steps, size * sizeof(double)):
            return
    cdef Point point = cheapest(own.landscape, own.scratch, NULL)
    if own.landscape.work.status:
        return
    row = own.points + own.count * width
    row[0], row[1], row[2] = code, point.bound, point.cost
    memcpy(row + 3, steps, size * sizeof(double))
    for i in range(size):
        best_total += best[3 + i]
    if total < best_total if fabs(row[2] - best[2]) <= 1e-11 * fabs(row[2]) else row[2] < best[2]:
        own.best = own.count
    own.count += 1


cdef inline bint flood(Search *search, double step, double allowed, double *found) noexcept nogil:
    """Write the cheapest gaps that are multiples of `step`."""
    cdef Work *work = search.landscape.work
    cdef Py_ssize_t size = search.size, width = size + 3, i, j, centre
    cdef Flood own = Flood(search.landscape, size, 0, 0, step, NULL, search.scratch)
    cdef double *steps = search.scratch + size
    cdef double *levels = zeros(work, KEPT, size + 1)
    cdef double least
    own.points = take(work, KEPT, MAX_POINTS * width)
    work.limit = work.spent + allowed
    for i in range(0 if work.status else search.count):
        # Rounding the levels rather than the gaps keeps errors from adding up along the line.
        for j in range(size):
            least = levels[<Py_ssize_t>search.landscape.line.stages[j + 1].parent]
            levels[j + 1] = least + search.minima[i * (size + 1) + 1 + j] / step
            steps[j] = floor(levels[j + 1] + 0.5) - floor(least + 0.5)
        visit(&own, steps)
    while own.count and own.count < MAX_POINTS and spend(work, 4 * own.count):
        # Points whose bound is within 1% of the best cost are stepping stones over ridges.
        centre, least = -1, own.points[own.best * width + 2]
        least += 0.01 * fabs(least)
        for i in range(own.count):
            if own.points[i * width + 1] <= least:
                centre, least = i, own.points[i * width + 1]
        if centre < 0:
            break
        own.points[centre * width + 1] = INFINITY
        visit_neighbours(&own, own.points + centre * width + 3, steps)
    forgive(work)
    for j in range(size if own.count else 0):
        found[j] = own.points[own.best * width + 3 + j] * step
    return own.count > 0


cdef inline void visit_neighbours(Flood *own, const double *centre, double *steps) noexcept nogil:
    """One step of a gap, up or down, alone or against a gap nearby."""
    cdef Py_ssize_t i, j
    memcpy(steps, centre, own.size * sizeof(double))
    for i in range(own.size):
        steps[i] -= 1
        visit(own, steps)
        steps[i] += 2
        visit(own, steps)
        for j in range(max(i - 2, 0), min(i + 3, own.size)):
            if j != i:
                steps[j] -= 1
                visit(own, steps)
                steps[j] += 1
        steps[i] -= 1
