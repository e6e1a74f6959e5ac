"""First passages over many levels on one path, drawn from a mixture of exponential tilts.

The demand that causes a crossing is integrated out. 32 paths start together, so that they share
one boundary. Each path reads one level from each of several equally likely slots.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from safestock._kernels.lanes cimport (
    LANES, VECTORS, WIDTH, Buffer, Streams, any_lane, at_least, at_most, draw, draw_uniform, gather,
    greater, keep, less, load, mask_bits, open_streams, poll, positive_part, splat, store, vec,
    vexp, vfloor, vmin, vround, vsqrt, where,
)
from safestock._kernels.serial.boundary cimport Knot, boundary_at
from safestock._kernels.serial.routes cimport Column, Routes, Turn, extend_routes, start_routes


cdef extern from *:
    int __builtin_ctz(unsigned bits) nogil

cdef enum:
    CHUNK = 8  # periods drawn at once: more are cheaper to draw, but run on past the end

# What is kept for each slot and lane; with random capacities, each component's survival follows.
cdef enum:
    LEVEL, LOG_WEIGHT, PERIOD, THRESHOLD, BEFORE, FIELDS

cdef struct Piece:  # of the map from a uniform to a level and its weight
    double start, level, width, log_weight, log_weight_rise

cdef struct Overshoot:  # tables of log E[exp(t (D - u)) | D > u], one for each component
    const double *table
    Py_ssize_t size
    double start, density  # entry density * sqrt(u - start), or u - start on a lattice

cdef struct Batch:
    double *records  # [slot][field][lane]
    Py_ssize_t slots, fields
    Py_ssize_t slot[LANES]  # the next one to be crossed
    double awaited[LANES]  # its level


def scratch_rows(slots, components, columns, capacities):
    return slots * (FIELDS + components) + (columns + 1) * (components + 1) + 2 * CHUNK * capacities


cdef inline void choose_levels(
    Batch *batch, const Piece *pieces, const Py_ssize_t *first_piece, const double *uniforms,
    Py_ssize_t paths, double shift,
) noexcept nogil:
    cdef Py_ssize_t k, i, low, span, half
    cdef double *record
    cdef double point, inside
    for i in range(LANES):
        batch.slot[i] = 0 if i < paths else batch.slots
    for k in range(batch.slots):
        record = batch.records + k * batch.fields * LANES
        for i in range(LANES):
            point, low, span = k + uniforms[i], first_piece[k], first_piece[k + 1] - first_piece[k]
            span += 1
            while span > 1:
                half = span // 2
                low += half * (pieces[low + half].start <= point)
                span -= half
            inside = (point - pieces[low].start) / (pieces[low + 1].start - pieces[low].start)
            record[LEVEL * LANES + i] = pieces[low].level + inside * pieces[low].width + shift
            record[LOG_WEIGHT * LANES + i] = (
                pieces[low].log_weight + inside * pieces[low].log_weight_rise
            )
            record[PERIOD * LANES + i] = -1
            if record[LEVEL * LANES + i] < 0 and i < paths:  # short before any demand
                record[PERIOD * LANES + i] = 0
                batch.slot[i] = k + 1
    for i in range(LANES):
        await_slot(batch, i)


cdef inline void await_slot(Batch *batch, Py_ssize_t i) noexcept nogil:
    batch.awaited[i] = INFINITY
    if batch.slot[i] < batch.slots:
        batch.awaited[i] = batch.records[(batch.slot[i] * batch.fields + LEVEL) * LANES + i]


cdef inline void record_crossings(
    Batch *batch, Py_ssize_t i, double period, double height, double before, double after,
    bint conditional, const double *survival,
) noexcept nogil:
    cdef double *record
    cdef Py_ssize_t field
    while after - height > batch.awaited[i]:
        record = batch.records + batch.slot[i] * batch.fields * LANES + i
        record[PERIOD * LANES] = period
        record[THRESHOLD * LANES] = batch.awaited[i] + height if conditional else after
        record[BEFORE * LANES] = before
        for field in range(FIELDS, batch.fields):
            record[field * LANES] = survival[(field - FIELDS) * LANES + i]
        batch.slot[i] += 1
        await_slot(batch, i)


cdef inline vec weight(
    const double *record, bint random, const double[:, ::1] mixture, const Overshoot *overshoot,
    bint lattice,
) noexcept nogil:
    """One over the mixture's likelihood ratio, times the slot's weight, for a vector of lanes."""
    cdef vec period = load(record + PERIOD * LANES), log_weight = load(record + LOG_WEIGHT * LANES)
    cdef vec threshold = load(record + THRESHOLD * LANES), ratio = splat(0)
    cdef vec need, place, entry, exponent, term
    cdef const double *table
    cdef Py_ssize_t j
    if lattice:
        threshold = vfloor(threshold)
    need = threshold - load(record + BEFORE * LANES) - overshoot.start
    place = entry = positive_part(need)
    if overshoot.size > 1:
        if not lattice:
            place = overshoot.density * vsqrt(place)
        place = vmin(place, splat(overshoot.size - 2))
        entry = vfloor(place)
    for j in range(mixture.shape[1]):  # rows: tilt, cumulant, log of the share, life
        table = overshoot.table + j * overshoot.size
        exponent = splat(table[0])
        if overshoot.size > 1:
            exponent = gather(table, entry)
            if not lattice:
                exponent += (place - entry) * (gather(table + 1, entry) - exponent)
            exponent += mixture[0, j] * positive_part(-need)
        exponent += mixture[0, j] * threshold - mixture[1, j] * period + mixture[2, j] - log_weight
        term = keep(at_most(period, splat(mixture[3, j])), vexp(exponent))
        if random:
            term *= load(record + (FIELDS + j) * LANES)
        ratio += term
    return where(
        greater(period, splat(0)), 1 / ratio, keep(at_least(period, splat(0)), vexp(log_weight))
    )


def weights(
    const double[::1] law, const uint64_t[::1] seed, unsigned purpose, int64_t count,
    Py_ssize_t own, const double[:, ::1] mixture, double scale, bint lattice, bint conditional,
    const double[:, ::1] overshoot_tables, double overshoot_start, double overshoot_density,
    const double[:, ::1] pieces, const Py_ssize_t[::1] first_piece, double shift,
    const double[:, ::1] knots, const double[:, ::1] column_table, const double[:, :, ::1] turns,
    const double[::1] capacity_laws, const Py_ssize_t[:, ::1] law_starts,
    double[:, ::1] scratch, double[:, ::1] out,
):
    """Add the weights of `count` paths of component `own` to `out`: a row for each slot, or one
    for their sum. Draws are multiplied by `scale`. `law_starts` has a row for each random capacity,
    where its plain and its tilted sampler begin; without any, `knots` is the boundary."""
    cdef Py_ssize_t sources = law_starts.shape[0], k, i
    cdef Overshoot overshoot = Overshoot(
        &overshoot_tables[0, 0], overshoot_tables.shape[1], overshoot_start, overshoot_density
    )
    cdef Batch batch
    cdef Routes routes
    cdef Streams streams
    cdef Buffer demand, uniforms
    cdef double before[LANES]
    cdef double after[LANES]
    cdef double heights[LANES]
    cdef vec draws, height, awaited
    cdef const Knot *knot
    cdef double *target
    cdef double period, life = mixture[3, own]
    cdef int64_t work = 0, number
    cdef int row, rows, v, open_vectors
    cdef unsigned crossed
    batch.records, batch.slots = &scratch[0, 0], first_piece.shape[0] - 1
    batch.fields = FIELDS + (mixture.shape[1] if sources else 0)
    memset(&routes, 0, sizeof(routes))
    routes.survival = <vec *>&scratch[batch.slots * batch.fields, 0]
    if sources:
        routes.columns = <const Column *>&column_table[0, 0]
        routes.turns, routes.tilts = <const Turn *>&turns[0, 0, 0], &mixture[0, 0]
        routes.size, routes.components, routes.own = column_table.shape[0], mixture.shape[1], own
        routes.lengths = routes.survival + routes.components * VECTORS
        routes.ratios = routes.lengths + routes.size * VECTORS
        routes.plain = routes.ratios + routes.components * routes.size * VECTORS
        routes.tilted = routes.plain + sources * CHUNK * VECTORS
    with nogil:
        for number in range((count + LANES - 1) // LANES):
            # Fresh streams keep a path's draws the same however long earlier paths took.
            open_streams(&streams, &seed[0], purpose + number)
            draw_uniform(&streams, uniforms.at, 1)
            choose_levels(
                &batch, <const Piece *>&pieces[0, 0], &first_piece[0], <double *>uniforms.at,
                count - number * LANES, shift,
            )
            for i in range(LANES):
                after[i] = 0
            if sources:
                start_routes(&routes)
            knot, period, open_vectors = <const Knot *>&knots[0, 0], 0, 1
            while open_vectors and period < life:
                rows = <int>min(life - period, <double>CHUNK)
                draw(&law[0], &streams, demand.at, rows)
                if sources:
                    draw_uniform(&streams, uniforms.at, rows)
                for k in range(sources):
                    i = k * CHUNK * VECTORS
                    draw(&capacity_laws[law_starts[k, 0]], &streams, routes.plain + i, rows)
                    draw(&capacity_laws[law_starts[k, 1]], &streams, routes.tilted + i, rows)
                for row in range(rows):
                    period += 1
                    height = splat(boundary_at(&knot, period))
                    for v in range(VECTORS):
                        i = row * VECTORS + v
                        awaited = load(batch.awaited + v * WIDTH)
                        if sources:
                            height = extend_routes(
                                &routes, v, i, CHUNK * VECTORS, uniforms.at[i], scale
                            )
                            awaited += keep(less(routes.place[v], splat(0)), splat(INFINITY))
                            store(batch.awaited + v * WIDTH, awaited)
                        draws = demand.at[i]
                        if lattice:
                            draws = vround(scale * draws)
                        draws += load(after + v * WIDTH)
                        crossed = mask_bits(greater(draws - height, awaited))
                        if crossed:
                            store(before + v * WIDTH, load(after + v * WIDTH))
                            store(heights + v * WIDTH, height)
                        store(after + v * WIDTH, draws)
                        while crossed:
                            i = v * WIDTH + __builtin_ctz(crossed)
                            crossed &= crossed - 1
                            record_crossings(
                                &batch, i, period, heights[i], before[i], after[i], conditional,
                                <double *>routes.survival,
                            )
                open_vectors = 0
                for v in range(VECTORS):
                    open_vectors += any_lane(less(load(batch.awaited + v * WIDTH), splat(INFINITY)))
                poll(&work, CHUNK * LANES * (1 + turns.shape[0] * turns.shape[1]))
            for k in range(batch.slots):
                for v in range(VECTORS):
                    target = &out[k if out.shape[0] > 1 else 0, number * LANES + v * WIDTH]
                    store(target, load(target) + weight(
                        batch.records + k * batch.fields * LANES + v * WIDTH, sources > 0, mixture,
                        &overshoot, lattice,
                    ))
            poll(&work, batch.slots * LANES * mixture.shape[1])
