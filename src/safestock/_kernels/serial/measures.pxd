# Measures to a given accuracy: which mesh to use, how small a chance to keep, how far to refine.

from libc.math cimport INFINITY, exp, fabs, log
from libc.string cimport memcpy, memset

from safestock._kernels.extrapolation cimport HISTORY, extrapolate, irregularity
from safestock._kernels.serial.increments cimport GRID, LATTICE, PHASES, Demand
from safestock._kernels.serial.lattices cimport WIDE
from safestock._kernels.serial.readings cimport take_survey
from safestock._kernels.serial.survey cimport (
    BACKLOG,
    MISS,
    SERVICES,
    STOCKOUT,
    UNFILLED,
    Line,
    Survey,
)
from safestock._kernels.work cimport (
    KEPT,
    SCRATCH,
    TOO_MUCH_WORK,
    UNSOLVED,
    Mark,
    Work,
    forgive,
    take,
    zeros,
)


cdef enum:  # in the order of MEASURES in serial/_exact/solver.py
    STOCKOUT_PROBABILITY, IN_STOCK_PROBABILITY, MEAN_BACKLOG, FILL_RATE, UNFILLED_FRACTION
    MISS_PROBABILITY, COST, MEAN_SHORTFALL, ON_HAND

cdef struct Output:
    double measure, stage

cdef struct Effort:  # all but the first in multiply-adds
    double rtol
    double lattice  # beyond which a lattice gives way to a grid, or merges its pieces
    double first_grids  # beyond which the first three grids are made coarser
    double patience, rough_patience  # beyond which refining stops; while the error is over ROUGH
    double tiny_values  # for lowering the floor

cdef struct Query:
    const double *levels
    const double *capacities
    const double *shifts
    Py_ssize_t shift_count
    const Output *outputs
    Py_ssize_t output_count
    bint by_level, by_capacity
    bint slopes_count  # whether refining waits for the derivatives too

cdef struct Solving:
    Survey survey
    const Query *query
    const Effort *effort
    Work *work
    Py_ssize_t cells  # in a table of readings
    double *weights  # [output, row], with one shift's rows
    double *values
    double *errors
    double floor


cdef inline double solve(
    const Line *line, const Query *query, const Effort *effort, Work *work, double *found,
    double *errors,
) noexcept nogil:
    """Write each output's value at every shift, then its derivatives. Return the worst relative
    error of the discretisation."""
    cdef Solving own
    cdef const Demand *demand = line.demand
    cdef Py_ssize_t width = SERVICES + 3 * line.size, i, row
    cdef Py_ssize_t rows = width + SERVICES * (query.shift_count - 1)
    cdef Py_ssize_t columns = 1 + (query.by_level + query.by_capacity) * line.size
    cdef double *needed = zeros(work, KEPT, width)
    own.query, own.effort, own.work, own.cells = query, effort, work, rows * columns
    own.weights = zeros(work, KEPT, query.output_count * width)
    own.values, own.errors = take(work, KEPT, own.cells), take(work, KEPT, own.cells)
    if work.status:
        return INFINITY
    for i in range(query.output_count):
        set_weights(line, &query.outputs[i], own.weights + i * width)
        for row in range(width):
            needed[row] += fabs(own.weights[i * width + row])
    own.survey.line = line
    own.survey.nominal, own.survey.capacities = query.levels, query.capacities
    own.survey.shifts, own.survey.shift_count = query.shifts, query.shift_count
    own.survey.by_level, own.survey.by_capacity = query.by_level, query.by_capacity
    own.survey.rows, own.survey.columns, own.survey.needed = rows, columns, needed
    own.survey.most_pieces = 1 << 30

    if demand.phase:
        if not read_within(&own, PHASES, demand.phase, effort.lattice):
            refine(&own)
    elif not demand.step or (line.machine.size and not line.machine.cell):
        refine(&own)
    elif not read_within(&own, LATTICE, demand.step, effort.lattice):
        own.survey.most_pieces = 4  # a quarter of a cell, which is fine where there are many
        if demand.spread > WIDE * demand.step:
            refine(&own)
        elif not read_within(&own, LATTICE, demand.step, work.limit / 2):
            refine(&own)
    cdef double worst = INFINITY if work.status else combine(&own, found, errors)
    for i in range(0 if work.status else query.output_count * (query.shift_count + columns - 1)):
        if not fabs(found[i]) + errors[i] < INFINITY:
            work.status = UNSOLVED
    return INFINITY if work.status else worst


cdef inline void set_weights(const Line *line, const Output *output, double *row) noexcept nogil:
    cdef int measure = <int>output.measure
    cdef Py_ssize_t size = line.size, stage = <Py_ssize_t>output.stage, j
    cdef Py_ssize_t fed = <Py_ssize_t>line.stages[stage].parent
    cdef double *means = row + SERVICES
    if measure == STOCKOUT_PROBABILITY:
        row[STOCKOUT] = 1
    elif measure == IN_STOCK_PROBABILITY or measure == MISS_PROBABILITY:
        row[MISS] = -1 if measure == IN_STOCK_PROBABILITY else 1
    elif measure == MEAN_BACKLOG:
        row[BACKLOG] = 1
    elif measure == FILL_RATE or measure == UNFILLED_FRACTION:
        row[UNFILLED] = -1 if measure == FILL_RATE else 1
    elif measure == MEAN_SHORTFALL:
        means[stage] = means[2 * size + stage] = 1
    elif measure == COST:
        row[BACKLOG] = line.shortage_cost
        for j in range(size):
            means[j], means[size + j] = -line.stages[j].holding_cost, line.stages[j].holding_cost
            row[BACKLOG] += line.stages[j].holding_cost
    else:
        means[stage], means[size + stage] = -1, 1
        if stage:
            means[fed], means[size + fed] = 1, -1
        else:
            row[BACKLOG] = 1


cdef inline double constant_of(const Line *line, const Output *output) noexcept nogil:
    cdef Py_ssize_t fed = <Py_ssize_t>line.stages[<Py_ssize_t>output.stage].parent
    if output.measure == ON_HAND and fed >= 0:  # what is on its way to the stage that is fed
        return (line.stages[fed].first - line.stages[fed].top) * line.demand.table.mean
    return output.measure == IN_STOCK_PROBABILITY or output.measure == FILL_RATE


cdef inline bint read_once(
    Solving *own, int kind, double unit, double allowed, double *values, double *errors
) noexcept nogil:
    """One survey, unless it would take more than `allowed`."""
    cdef Work *work = own.work
    cdef double limit = work.limit
    cdef Mark kept = work.top[KEPT]
    cdef Mark mark = work.top[SCRATCH]
    if work.status:
        return False
    memset(values, 0, own.cells * sizeof(double))
    memset(errors, 0, own.cells * sizeof(double))
    work.limit = min(limit, work.spent + allowed)
    take_survey(&own.survey, kind, unit, own.floor, work, values, errors)
    work.limit, work.top[KEPT], work.top[SCRATCH] = limit, kept, mark
    return not (forgive(work) or work.status)


cdef inline bint read_within(Solving *own, int kind, double unit, double allowed) noexcept nogil:
    """A survey whose floor is lowered until every output is well above it, if time allows."""
    cdef double *trial = take(own.work, KEPT, 2 * own.cells)
    # The floor's error is put at 1e3 times itself. It should be below rounding, or a grid's error.
    cdef double margin = 1e13 if kind != GRID else 1e4 / own.effort.rtol
    cdef double least, before
    own.floor = 1e-16 if kind == GRID else 1e-20
    if not read_once(own, kind, unit, allowed, own.values, own.errors):
        return False
    while own.floor > 1e-290:
        least, before = least_output(own, kind == GRID), own.floor
        if least >= margin * own.floor:
            break
        # A value at the floor may be far below it.
        least = least / margin if least > 1e3 * before else before * before
        while own.floor > max(least, 1e-290):
            own.floor = max(own.floor * (1e-8 if own.floor > 1e-60 else 1e-40), 1e-290)
        if not read_once(
            own, kind, unit, min(4 * allowed, own.effort.tiny_values), trial, trial + own.cells
        ):
            own.floor = before  # the answer stands, with the floor in its error
            break
        memcpy(own.values, trial, own.cells * sizeof(double))
        memcpy(own.errors, trial + own.cells, own.cells * sizeof(double))
    return not own.work.status


cdef struct Sum:
    double value, error, terms  # the last is the sum of the terms' sizes


cdef inline Sum weighted(
    const Solving *own, Py_ssize_t output, Py_ssize_t shift, Py_ssize_t column
) noexcept nogil:
    """An output, without its constant."""
    cdef const Survey *survey = &own.survey
    cdef Py_ssize_t size = survey.line.size, width = SERVICES + 3 * size, row, at
    cdef Sum total = Sum(0, 0, 0)
    cdef const Demand *demand = survey.line.demand
    # That of long sums, or what smoothing a wide count law changes.
    cdef double rounding = 5e-7 if demand.step and demand.table.order > 1 else 2e-12, weight, value
    for row in range(width):
        weight = own.weights[output * width + row]
        if weight:
            at = row + SERVICES * (shift if row < SERVICES else survey.shift_count - 1)
            value = own.values[column * survey.rows + at]
            if SERVICES + size <= row < SERVICES + 2 * size:
                value += survey.shifts[shift] if column == 0 else 0
            elif row < SERVICES + size:
                total.error += rounding * fabs(weight * value)
            total.value += weight * value
            total.error += fabs(weight) * own.errors[column * survey.rows + at]
            total.terms += fabs(weight * value)
    return total


cdef inline double size_of(
    const Solving *own, Py_ssize_t output, const Sum *total, double negligible
) noexcept nogil:
    """What an output's error is measured against."""
    cdef const Line *line = own.survey.line
    cdef double measure = own.query.outputs[output].measure, spread = line.demand.spread
    if measure == COST:
        return max(fabs(total.value), 1e-3 * total.terms)
    if measure == ON_HAND:  # a difference, which may be 0
        return max(fabs(total.value + constant_of(line, &own.query.outputs[output])), spread)
    return max(total.terms, negligible * scale_of(own, output))


cdef inline double scale_of(const Solving *own, Py_ssize_t output) noexcept nogil:
    cdef double measure = own.query.outputs[output].measure
    if measure == COST:
        return own.weights[output * (SERVICES + 3 * own.survey.line.size) + BACKLOG] * (
            own.survey.line.demand.spread
        )
    if measure == MEAN_BACKLOG or measure == MEAN_SHORTFALL or measure == ON_HAND:
        return own.survey.line.demand.spread
    return 1


cdef inline double negligible_share(const Solving *own) noexcept nogil:
    """Of several outputs, a grid does not wait for one that vanishes beside the others."""
    cdef double largest = 0
    cdef Py_ssize_t output, shift
    for output in range(own.query.output_count):
        if own.query.outputs[output].measure >= COST:
            continue
        for shift in range(own.query.shift_count):
            largest = max(largest, weighted(own, output, shift, 0).terms / scale_of(own, output))
    return max(1e-20 * largest, 1e-270)


cdef inline double least_output(const Solving *own, bint on_grid) noexcept nogil:
    """The least output that the floor may have changed, in units of its scale."""
    cdef double least = INFINITY, negligible = negligible_share(own) if on_grid else 0
    cdef Py_ssize_t output, shift
    cdef Sum total
    for output in range(own.query.output_count):
        for shift in range(own.query.shift_count):
            total = weighted(own, output, shift, 0)
            if total.error and scale_of(own, output) and not (on_grid and is_aside(own, output)):
                least = min(least, size_of(own, output, &total, negligible) / scale_of(own, output))
    return least


cdef inline bint is_aside(const Solving *own, Py_ssize_t output) noexcept nogil:
    """Beside the measures of service, a mean shortfall need only be right as a stock is."""
    cdef const Output *outputs = own.query.outputs
    return outputs[output].measure == MEAN_SHORTFALL and outputs[0].measure != MEAN_SHORTFALL


cdef inline double combine(const Solving *own, double *found, double *errors) noexcept nogil:
    """Write the outputs, unless `found` is NULL, and return the worst relative error."""
    cdef const Query *query = own.query
    cdef Py_ssize_t width = query.shift_count + own.survey.columns - 1, output, i
    cdef double worst = 0, negligible = negligible_share(own), constant, size = 0, steepest, error
    cdef double spread = own.survey.line.demand.spread
    cdef Sum total
    for output in range(query.output_count):
        constant, steepest, error = constant_of(own.survey.line, &query.outputs[output]), 0, 0
        for i in range(width):
            if i < query.shift_count:
                total = weighted(own, output, i, 0)
                size = size_of(own, output, &total, 1e-3 if is_aside(own, output) else negligible)
                worst = max(worst, total.error / size if total.error else 0)
                total.value, total.terms = total.value + constant, total.terms + fabs(constant)
            else:
                total = weighted(own, output, 0, 1 + i - query.shift_count)
                steepest, error = max(steepest, total.terms), max(error, total.error)
            if found:
                found[output * width + i] = total.value
                errors[output * width + i] = total.error + 4e-16 * total.terms
        # A slope costs a digit of accuracy, and is judged beside the steepest.
        if error and query.slopes_count:
            worst = max(worst, 0.1 * error / max(steepest, 1e-3 * size / spread))
    return worst


cdef inline void refine(Solving *own) noexcept nogil:
    """Halve the grid's step until the extrapolated outputs are accurate."""
    cdef Work *work = own.work
    cdef const Effort *effort = own.effort
    cdef const Demand *demand = own.survey.line.demand
    cdef double unit = demand.spread / 2, coarsest = min(demand.sd, 8 * demand.spread)
    cdef double started, before, error = INFINITY, allowed, irregular
    cdef double *history = take(work, KEPT, (HISTORY + 2) * own.cells)
    cdef double *slack = history + (HISTORY + 1) * own.cells
    cdef double *trial = history + HISTORY * own.cells
    cdef int grids = 1
    # The next two grids take 4 and 16 times the work of the first.
    while True:
        started = work.spent
        allowed = (effort.first_grids if 2 * unit <= coarsest else work.limit - work.spent) / 21
        if read_within(own, GRID, unit, allowed) or work.status:
            break
        if 2 * unit > coarsest:
            work.status = TOO_MUCH_WORK
        unit *= 2
    if work.status:
        return
    memcpy(history, own.values, own.cells * sizeof(double))
    before = 0
    while error > max(effort.rtol, 3e-10):  # the table of demand allows no better
        allowed = effort.patience if error < 1e-4 else effort.rough_patience
        if grids >= 3 and work.spent - started + 4 * before > allowed:
            break
        unit, before = unit / 2, work.spent
        if not read_once(own, GRID, unit, INFINITY, trial, slack):
            work.status = work.status or (TOO_MUCH_WORK if grids < 3 else 0)
            return
        before = work.spent - before
        memcpy(history + grids % HISTORY * own.cells, trial, own.cells * sizeof(double))
        grids += 1
        if grids >= 3:
            irregular = irregularity(&demand.table, 2 * unit) if grids > 3 else 1
            to_step_zero(own, history, grids, irregular, slack)
            error = combine(own, NULL, NULL)


cdef inline void to_step_zero(
    Solving *own, const double *history, int grids, double irregular, const double *slack
) noexcept nogil:
    """In logarithms where it can, since a grid errs in the rate at which a tail falls."""
    cdef const Survey *survey = &own.survey
    cdef int count = min(grids, HISTORY), i
    cdef Py_ssize_t row, column, at, tails = survey.rows - 2 * survey.line.size
    cdef const double *tables[HISTORY]
    cdef double series[HISTORY]
    cdef double value, error, share, table_error = 1e-10
    # Errors with no pattern may be alike on every grid, by chance.
    cdef double unseen = 0.02 * irregular * (survey.mesh.unit / survey.line.demand.spread) ** 2
    cdef bint in_logs
    for i in range(count):
        tables[i] = history + (grids - count + i) % HISTORY * own.cells
    memcpy(own.values, tables[count - 1], own.cells * sizeof(double))
    memcpy(own.errors, slack, own.cells * sizeof(double))
    for row in range(tails):
        in_logs = True
        for i in range(count):
            in_logs &= tables[i][row] > max(1e3 * own.floor * survey.line.demand.spread, 1e-300)
        for i in range(count):
            series[i] = log(tables[i][row] / own.values[row]) if in_logs else tables[i][row]
        value = extrapolate(series, count, irregular, &share)
        if in_logs:
            value = own.values[row] * exp(min(value, 2))
            error = value * (exp(min(share, 100)) - 1)
        else:
            value, error, share = max(value, 0), share, 0
        own.values[row] = value
        own.errors[row] += error + (table_error + unseen) * value
        for column in range(1, survey.columns):
            at = column * survey.rows + row
            for i in range(count):
                series[i] = tables[i][at] * (value / tables[i][row] if in_logs else 1)
            own.values[at] = extrapolate(series, count, 1, &error)
            own.errors[at] += error + (share + 10 * table_error) * fabs(own.values[at])
