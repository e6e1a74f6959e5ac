# The shortfall recursions (1)-(2) run forward, for several variants of a network on the same draws.
#
# A stage's shortfall is what it had yet to make a lead time ago, plus the demand since then. So a
# ring stands for the lead time, and a period's work does not grow with it. A variant shares
# with the first one every stage that its changes do not reach.

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.string cimport memset

from safestock._kernels.lanes cimport (
    LANES, ROWS, VECTORS, Streams, aligned_vectors, draw, greater, keep, open_streams,
    positive_part, splat, vec, vmax, vmin, vround,
)
from safestock._kernels.work cimport SCRATCH, Mark, Work, records, spend, zeros


cdef enum:  # what a probe sums, as in serial/_simulation/plain_paths.py
    STOCKOUT, MISS, BACKLOG, UNFILLED, READINGS

cdef enum:
    CHUNK = ROWS * VECTORS  # the vectors of ROWS periods
    SERIES = CHUNK + VECTORS  # and of the period before them

cdef struct Stage:
    double parent, lead_time
    double law  # where its random capacity is among the samplers, or -1
    double mean, variance  # of that law
    double least  # that the mean capacity can be

cdef struct Plant:
    const Stage *stages
    const double *samplers  # demand's comes first
    Py_ssize_t size
    double unit  # in which lengths are held: demand's step, so that its sums are exact, or 0
    double slack  # up to which a difference is rounding

cdef struct Probe:  # a level of the first stage, at which one variant is read
    double variant, level

cdef struct Trial:
    const double *variants  # for each, the stages' gaps and then their mean capacities
    const Probe *probes  # in the order of their variants
    Py_ssize_t variant_count, probe_count

cdef struct Chunk:  # what all variants share, by stage where there is one, then by period
    vec *demand
    vec *excess  # of demand over a random capacity's draw
    vec *window  # the demand of the last lead time
    vec *merged  # room for what several suppliers lack
    Py_ssize_t period

cdef struct Lack:  # what a stage's suppliers lacked a period ago: `series` less `gap`
    const vec *series
    double gap


cdef inline vec *vectors(Work *work, double count) noexcept nogil:
    cdef double *room = zeros(work, SCRATCH, count * (LANES // VECTORS) + 8)
    return aligned_vectors(room) if room else NULL


cdef inline Py_ssize_t memory_of(const Plant *plant) noexcept nogil:
    """For each stage two latest values and a ring, in vectors."""
    cdef Py_ssize_t total = 0, i
    for i in range(plant.size):
        total += VECTORS * (3 + <Py_ssize_t>plant.stages[i].lead_time)
    return total


cdef inline void draw_chunk(
    const Plant *plant, Streams *streams, Chunk *chunk, vec *memory
) noexcept nogil:
    cdef Py_ssize_t stage, length, place, row, at
    cdef double scale = 1 / (plant.unit or 1)
    cdef vec *demand = chunk.demand
    cdef vec *own
    cdef vec total[VECTORS]
    cdef int v
    draw(plant.samplers, streams, demand, ROWS)
    for at in range(CHUNK):
        demand[at] = vround(demand[at] * scale) if plant.unit else positive_part(demand[at])
    for stage in range(plant.size):
        if plant.stages[stage].law >= 0:
            own = chunk.excess + stage * CHUNK
            draw(plant.samplers + <Py_ssize_t>plant.stages[stage].law, streams, own, ROWS)
            for at in range(CHUNK):
                own[at] = demand[at] - scale * own[at]
        length, own = <Py_ssize_t>plant.stages[stage].lead_time, chunk.window + stage * CHUNK
        place = chunk.period % max(length, 1)
        for v in range(VECTORS):
            total[v] = memory[v]
        for row in range(ROWS if length else 0):
            for v in range(VECTORS):
                at = row * VECTORS + v
                total[v] += demand[at] - memory[(1 + place) * VECTORS + v]
                memory[(1 + place) * VECTORS + v], own[at] = demand[at], total[v]
            place = place + 1 if place + 1 < length else 0
        for v in range(VECTORS):
            memory[v] = total[v]
        memory += VECTORS * (3 + length)


cdef inline void find_changes(const Plant *plant, const Trial *trial, bint *changed) noexcept nogil:
    """Mark, by variant and stage, the shortfalls that are not those of the first variant."""
    cdef Py_ssize_t size = plant.size, variant, stage
    cdef const double *first = trial.variants
    cdef const double *own
    for variant in range(trial.variant_count):
        own = first + 2 * size * variant
        for stage in range(size):
            changed[stage] = not variant or own[size + stage] != first[size + stage]
        for stage in range(size - 1, 0, -1):
            if changed[stage] or own[stage] != first[stage]:
                changed[<Py_ssize_t>plant.stages[stage].parent] = True
        changed += size


cdef inline Lack lack_of(
    const Plant *plant, Py_ssize_t stage, const double *gaps, Chunk *chunk, vec **series
) noexcept nogil:
    cdef Lack lack = Lack(chunk.demand, INFINITY)
    cdef vec *merged = chunk.merged
    cdef const vec *other
    cdef Py_ssize_t supplier, at
    cdef double gap
    for supplier in range(stage + 1, plant.size):
        if plant.stages[supplier].parent < stage:  # the subtree has ended
            break
        if plant.stages[supplier].parent == stage:
            other, gap = series[supplier], gaps[supplier] * (1 / (plant.unit or 1))
            for at in range(CHUNK if lack.gap < INFINITY else 0):
                merged[at] = vmax(lack.series[at] - lack.gap, other[at] - gap)
            lack = Lack(merged, 0) if lack.gap < INFINITY else Lack(other, gap)
    return lack


cdef inline void advance_stage(
    const Plant *plant, Py_ssize_t stage, double capacity, Lack lack, const Chunk *chunk,
    vec *memory, vec *shortfall, vec *total,
) noexcept nogil:
    """Write the stage's shortfall, from the period before the chunk on."""
    cdef const Stage *own = plant.stages + stage
    cdef double fixed = (capacity - own.mean) * (1 / (plant.unit or 1))
    cdef Py_ssize_t length = <Py_ssize_t>own.lead_time + 1, place = chunk.period % length, row, at
    cdef Py_ssize_t oldest
    cdef const vec *demand = chunk.demand
    cdef const vec *excess = chunk.excess + stage * CHUNK if own.law >= 0 else chunk.demand
    cdef const vec *window = chunk.window + stage * CHUNK
    cdef vec *ring = memory + 2 * VECTORS
    cdef vec unmade[VECTORS]
    cdef vec found, summed
    cdef int v
    for v in range(VECTORS):
        unmade[v], shortfall[v] = memory[v], memory[VECTORS + v]
    for row in range(ROWS):
        oldest = place + 1 if place + 1 < length else 0
        for v in range(VECTORS):
            at = row * VECTORS + v
            unmade[v] = vmax(
                unmade[v] + (excess[at] - fixed),
                positive_part(lack.series[at] - lack.gap + demand[at]),
            )
            ring[place * VECTORS + v] = unmade[v]
            shortfall[VECTORS + at] = ring[oldest * VECTORS + v] + window[at]
        place = oldest
    for v in range(VECTORS):
        summed = total[v]
        for row in range(1, ROWS + 1):
            found = shortfall[row * VECTORS + v]
            summed += found
        memory[v], memory[VECTORS + v], total[v] = unmade[v], found, summed


cdef inline void read_probe(
    const Plant *plant, const vec *demand, const vec *shortfall, double level, vec *totals
) noexcept nogil:
    cdef double scale = 1 / (plant.unit or 1)
    cdef vec slack = splat(plant.slack * scale), one = splat(1), after, before
    cdef vec sums[READINGS]
    cdef int at, v, i
    for v in range(VECTORS):
        for i in range(READINGS):
            sums[i] = splat(0)
        for i in range(ROWS):
            at = i * VECTORS + v
            before = shortfall[at] + demand[at] - level * scale
            after = shortfall[at + VECTORS] - level * scale
            sums[STOCKOUT] += keep(greater(after, slack), one)
            sums[MISS] += keep(greater(before, slack), one)
            sums[BACKLOG] += keep(greater(after, slack), after)
            sums[UNFILLED] += keep(greater(before, slack), vmin(before, demand[at]))
        for i in range(READINGS):
            totals[i * VECTORS + v] += sums[i]


cdef inline Py_ssize_t count_totals(const Plant *plant, const Trial *trial) noexcept nogil:
    """Each probe's readings, then each variant's shortfalls."""
    return trial.probe_count * READINGS + trial.variant_count * plant.size


cdef inline void run_paths(
    const Plant *plant, const Trial *trial, const uint64_t *seed, unsigned batch,
    Py_ssize_t warm_up, Py_ssize_t length, vec *means, Work *work,
) noexcept nogil:
    """Write each lane's means over `length` chunks, which follow `warm_up` others.

    The warm-up has its own streams, so a longer one leaves the later draws as they are.
    """
    cdef Mark mark = work.top[SCRATCH]
    cdef Py_ssize_t size = plant.size, held = memory_of(plant), count = count_totals(plant, trial)
    cdef vec *memory = vectors(work, held * (trial.variant_count + 1.0))
    cdef vec *room = vectors(work, (2 * size + 2) * CHUNK + 2 * size * SERIES)
    cdef vec **series = <vec **>records(work, SCRATCH, size, sizeof(vec *))
    cdef bint *changed = <bint *>records(work, SCRATCH, trial.variant_count * size, sizeof(bint))
    cdef vec *shortfalls = means + trial.probe_count * READINGS * VECTORS
    cdef vec *own
    cdef const double *gaps
    cdef Py_ssize_t step, variant, stage, probe, i
    cdef double scale
    cdef bint is_share
    cdef Streams streams
    if work.status:
        return
    cdef Chunk chunk = Chunk(
        room, room + CHUNK, room + (size + 1) * CHUNK, room + (2 * size + 1) * CHUNK, 0
    )
    room += (2 * size + 2) * CHUNK  # what is left holds the first variant's series, and another's
    find_changes(plant, trial, changed)
    for step in range(warm_up + length):
        if step == 0 or step == warm_up:
            open_streams(&streams, seed, 2 * batch + (step == warm_up))
            memset(means, 0, count * LANES * sizeof(double))
        if not spend(work, ROWS * LANES * (20.0 + 2 * count)):
            break
        draw_chunk(plant, &streams, &chunk, memory)
        probe = 0
        for variant in range(trial.variant_count):
            own, gaps = memory + (variant + 2) * held, trial.variants + 2 * size * variant
            for stage in range(size - 1, -1, -1):
                own -= VECTORS * (3 + <Py_ssize_t>plant.stages[stage].lead_time)
                i = variant * size + stage
                series[stage] = room + (stage + size * (variant > 0 and changed[i])) * SERIES
                if changed[i]:
                    advance_stage(
                        plant, stage, gaps[size + stage],
                        lack_of(plant, stage, gaps, &chunk, series), &chunk, own, series[stage],
                        shortfalls + i * VECTORS,
                    )
            while probe < trial.probe_count and trial.probes[probe].variant == variant:
                own = means + probe * READINGS * VECTORS
                if step >= warm_up:
                    read_probe(plant, chunk.demand, series[0], trial.probes[probe].level, own)
                probe += 1
        chunk.period += ROWS
    for i in range(trial.variant_count * size * VECTORS):
        if not changed[i // VECTORS]:
            shortfalls[i] = shortfalls[i % (size * VECTORS)]
    for i in range(count * VECTORS):
        is_share = i < trial.probe_count * READINGS * VECTORS and i // VECTORS % READINGS < BACKLOG
        scale = (plant.unit if plant.unit and not is_share else 1.0) / (length * ROWS)
        means[i] *= scale
    work.top[SCRATCH] = mark
