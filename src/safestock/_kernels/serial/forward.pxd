# The shortfall recursions (1)-(2) run forward, for several variants of a network on the same draws.
#
# A stage's shortfall is what it had yet to make a lead time ago, plus the demand since then. So a
# ring stands for the lead time, and a period's work does not grow with it.

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.string cimport memset

from safestock._kernels.lanes cimport (
    LANES, ROWS, VECTORS, Streams, aligned_vectors, draw, greater, keep, open_streams,
    positive_part, splat, vec, vmax, vmin, vround,
)
from safestock._kernels.work cimport SCRATCH, Mark, Work, spend, zeros


cdef enum:  # what a probe sums, as in serial/_simulation/plain_paths.py
    STOCKOUT, MISS, BACKLOG, UNFILLED, READINGS

cdef enum:
    CHUNK = ROWS * VECTORS  # the vectors of ROWS periods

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
    vec *drawn
    vec *window  # the demand of the last lead time
    vec *waiting  # the shortfall that suppliers pass on
    vec *first  # the first stage's shortfall, from the period before the chunk on
    Py_ssize_t period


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
    cdef int v
    draw(plant.samplers, streams, chunk.demand, ROWS)
    for at in range(CHUNK):
        if plant.unit:
            chunk.demand[at] = vround(chunk.demand[at] * scale)
        else:
            chunk.demand[at] = positive_part(chunk.demand[at])
    for stage in range(plant.size):
        if plant.stages[stage].law >= 0:
            at = <Py_ssize_t>plant.stages[stage].law
            draw(plant.samplers + at, streams, chunk.drawn + stage * CHUNK, ROWS)
        length = <Py_ssize_t>plant.stages[stage].lead_time
        place = chunk.period % max(length, 1)
        for row in range(ROWS if length else 0):
            for v in range(VECTORS):
                at = row * VECTORS + v
                memory[v] += chunk.demand[at] - memory[(1 + place) * VECTORS + v]
                memory[(1 + place) * VECTORS + v] = chunk.demand[at]
                chunk.window[stage * CHUNK + at] = memory[v]
            place = place + 1 if place + 1 < length else 0
        memory += VECTORS * (3 + length)


cdef inline void advance_stage(
    const Plant *plant, Py_ssize_t stage, const double *variant, Chunk *chunk, vec *memory,
    vec *total,
) noexcept nogil:
    cdef const Stage *own = plant.stages + stage
    cdef double scale = 1 / (plant.unit or 1), gap = variant[stage] * scale
    cdef double fixed = (variant[plant.size + stage] - own.mean) * scale
    cdef Py_ssize_t length = <Py_ssize_t>own.lead_time + 1, place = chunk.period % length, row, at
    cdef Py_ssize_t oldest
    cdef const vec *demand = chunk.demand
    cdef const vec *drawn = chunk.drawn + stage * CHUNK
    cdef const vec *window = chunk.window + stage * CHUNK
    cdef vec *waiting = chunk.waiting + stage * CHUNK
    cdef vec *passed = chunk.waiting + <Py_ssize_t>own.parent * CHUNK if stage else chunk.first
    cdef vec *ring = memory + 2 * VECTORS
    cdef vec unmade[VECTORS]
    cdef vec shortfall[VECTORS]
    cdef vec summed[VECTORS]
    cdef int v
    for v in range(VECTORS):
        unmade[v], shortfall[v], summed[v] = memory[v], memory[VECTORS + v], total[v]
    for row in range(ROWS):
        oldest = place + 1 if place + 1 < length else 0
        for v in range(VECTORS):
            at = row * VECTORS + v
            passed[at] = vmax(passed[at], shortfall[v] - gap) if stage else shortfall[v]
            unmade[v] = vmax(
                unmade[v] + (demand[at] - fixed - scale * drawn[at]),
                positive_part(waiting[at] + demand[at]),
            )
            waiting[at] = splat(-INFINITY)
            ring[place * VECTORS + v] = unmade[v]
            shortfall[v] = ring[oldest * VECTORS + v] + window[at]
            summed[v] += shortfall[v]
        place = oldest
    for v in range(VECTORS):
        memory[v], memory[VECTORS + v], total[v] = unmade[v], shortfall[v], summed[v]
        chunk.first[CHUNK + v] = shortfall[v]


cdef inline void read_probe(
    const Plant *plant, const Chunk *chunk, double level, vec *totals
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
            before = chunk.first[at] + chunk.demand[at] - level * scale
            after = chunk.first[at + VECTORS] - level * scale
            sums[STOCKOUT] += keep(greater(after, slack), one)
            sums[MISS] += keep(greater(before, slack), one)
            sums[BACKLOG] += keep(greater(after, slack), after)
            sums[UNFILLED] += keep(greater(before, slack), vmin(before, chunk.demand[at]))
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
    cdef vec *room = vectors(work, (3 * size + 3) * CHUNK)
    cdef vec *shortfalls = means + trial.probe_count * READINGS * VECTORS
    cdef vec *own
    cdef Py_ssize_t step, variant, stage, probe, i
    cdef double scale
    cdef bint is_share
    cdef Streams streams
    if work.status:
        return
    cdef Chunk chunk = Chunk(
        room, room + CHUNK, room + (size + 1) * CHUNK, room + (2 * size + 1) * CHUNK,
        room + (3 * size + 1) * CHUNK, 0,
    )
    for i in range(size * CHUNK):
        chunk.waiting[i] = splat(-INFINITY)
    for step in range(warm_up + length):
        if step == 0 or step == warm_up:
            open_streams(&streams, seed, 2 * batch + (step == warm_up))
            memset(means, 0, count * LANES * sizeof(double))
        if not spend(work, ROWS * LANES * (20.0 + 2 * count)):
            break
        draw_chunk(plant, &streams, &chunk, memory)
        probe = 0
        for variant in range(trial.variant_count):
            own = memory + (variant + 2) * held
            for stage in range(size - 1, -1, -1):
                own -= VECTORS * (3 + <Py_ssize_t>plant.stages[stage].lead_time)
                advance_stage(
                    plant, stage, trial.variants + 2 * size * variant, &chunk, own,
                    shortfalls + (variant * size + stage) * VECTORS,
                )
            while probe < trial.probe_count and trial.probes[probe].variant == variant:
                own = means + probe * READINGS * VECTORS
                if step >= warm_up:
                    read_probe(plant, &chunk, trial.probes[probe].level, own)
                probe += 1
        chunk.period += ROWS
    for i in range(count * VECTORS):
        is_share = i < trial.probe_count * READINGS * VECTORS and i // VECTORS % READINGS < BACKLOG
        scale = (plant.unit if plant.unit and not is_share else 1.0) / (length * ROWS)
        means[i] *= scale
    work.top[SCRATCH] = mark
