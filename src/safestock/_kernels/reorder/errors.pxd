# The errors of a result that come from elsewhere than the mesh's step, and how all are judged.

from libc.math cimport fabs

from safestock._kernels.loss_table cimport tail_at
from safestock._kernels.reorder.cycle cimport Setting
from safestock._kernels.reorder.deficit cimport ATOM
from safestock._kernels.reorder.query cimport SHARE, STOCK, Measure, Policy, Query
from safestock._kernels.reorder.stock cimport (
    BACKLOG,
    CURVE,
    ON_HAND,
    OPENING_BACKLOG,
    OPENING_STOCK,
    STOCKOUT,
    Stock,
    chance_within,
    curve_at,
    far_curve,
    far_weight,
)
from safestock._kernels.series cimport noise


cdef inline double unresolved(
    const Stock *stock, const Policy *policy, const Measure *measure, const double *basics
) noexcept nogil:
    """The errors that halving the step would not show."""
    cdef const Setting *setting = stock.setting
    cdef const double *weights = &measure.weights[0]
    cdef double level = policy.level, step = stock.mesh.step, error = 0, share = 0, near
    if policy.with_curve and weights[CURVE]:
        near = far_curve(stock, level, False, 1)
        error += fabs(far_curve(stock, level, False, 2) - near)
        error += fabs(far_curve(stock, level, False, 0) - near)
        error += 10 * noise() * policy.top * fabs(far_weight(stock, level, False, 1))
    if setting.lattice and not stock.mesh.on_lattice:
        share = (setting.lattice / setting.spread) ** 2
    elif setting.lattice and setting.table.order > 1:
        share = 5e-7  # what smoothing a wide count law changes
    near = max(min(basics[STOCKOUT], 1 - basics[STOCKOUT]), 0)
    error += share * near * (fabs(weights[STOCKOUT]) + setting.spread * stock_weight(measure))
    if setting.has_atoms and not stock.mesh.on_lattice:
        # An atom near the level shows as mass that does not grow with the window.
        near = mass_around(stock, level, 2 * step)
        near = fabs(2 * near - mass_around(stock, level, 4 * step))
        error += near * (fabs(weights[STOCKOUT]) + step * stock_weight(measure))
    return error


cdef inline double mass_around(const Stock *stock, double level, double reach) noexcept nogil:
    """Leaving out the part that does not come from the grid."""
    cdef double alone = tail_at(&stock.setting.table, (level - reach) * (1 + 1e-12))
    alone -= tail_at(&stock.setting.table, (level + reach) * (1 + 1e-12))
    cdef double mass = chance_within(stock, True, level + reach)
    return mass - chance_within(stock, True, level - reach) - stock.law[ATOM] * alone


cdef inline double stock_weight(const Measure *measure) noexcept nogil:
    cdef const double *weights = &measure.weights[0]
    return fabs(weights[ON_HAND] + weights[BACKLOG]) + fabs(
        weights[OPENING_STOCK] + weights[OPENING_BACKLOG]
    )


cdef inline double rounding(
    const Query *query, const Policy *policy, Py_ssize_t at, const double *found
) noexcept nogil:
    """A bound on the transform's noise, which the sums that lead to stock levels magnify."""
    cdef const Setting *setting = query.setting
    cdef Py_ssize_t width = 1 + query.direction_count
    cdef const Measure *measure = query.measures + at // width
    cdef double size = (policy.top + setting.cover) * stock_weight(measure)
    size = fabs(found[at - at % width]) + (1 + size / 20 if measure.kind == SHARE else size)
    if policy.with_curve and measure.weights[CURVE]:
        size += 5 * curve_at(&setting.curve, policy.level - policy.top)
        size += 5 * curve_at(&setting.curve, policy.level)
    if at % width:
        size = max(fabs(found[at]), size / setting.spread)
    return 10 * noise() * size * (100 if setting.servers else 1)  # a queue's chain is cut


cdef inline double worst_error(
    const Query *query, const Policy *policy, const double *found, const double *errors
) noexcept nogil:
    """The noise is absolute, so a tiny value cannot be held to a relative error."""
    cdef const Setting *setting = query.setting
    cdef Py_ssize_t width = 1 + query.direction_count, i, j
    cdef double worst = 0, size, usual, error
    for i in range(query.count):
        size = usual = fabs(found[i * width]) + 1e-300
        if query.measures[i].kind == SHARE:
            size, usual = min(size, fabs(1 - found[i * width])), 1
        elif query.measures[i].kind == STOCK:
            usual = setting.table.mean
        for j in range(width if query.slopes_count else 1):
            if j:
                size = 0.03 * usual / (setting.table.mean + setting.spread)
                size = max(size, fabs(found[i * width + j]))
            else:
                size = max(size, 1e-3 * usual)
            error = errors[i * width + j] - rounding(query, policy, i * width + j, found)
            worst = max(worst, error / size)
    return worst


cdef inline double worst_step_error(
    const Query *query, const double *found, const double *errors
) noexcept nogil:
    """Of changes for one step, beside the largest of them or else the measure's usual slope."""
    cdef const Setting *setting = query.setting
    cdef Py_ssize_t width = 1 + query.direction_count, i, j
    cdef double worst = 0, size, error
    for i in range(query.count):
        size, error = fabs(found[i * width]) + 1e-300, 0
        if query.measures[i].kind == SHARE:
            size = 0.1
        elif query.measures[i].kind == STOCK:
            size = max(size, setting.table.mean)
        size /= setting.cover
        for j in range(i * width + 1, (i + 1) * width):
            size, error = max(size, fabs(found[j])), max(error, errors[j])
        worst = max(worst, error / size)
    return worst
