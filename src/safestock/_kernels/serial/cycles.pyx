"""The shortfall recursions (1)-(2) run forward, with totals over each cycle."""

from libc.stdint cimport int64_t, uint64_t

from safestock._kernels.lanes cimport (
    LANES, VECTORS, Buffer, Streams, add_where, any_lane, append, at_least, at_most, draw, drop,
    greater, keep, lane_quota, mask, open_streams, poll, positive_part, splat, vec, vmax, vmin,
    where,
)
from safestock._kernels.serial.routes cimport Column, capacity_of

cdef enum:
    CHUNK = 16  # periods drawn at once; lanes start new cycles, so few draws are wasted

# The rows of the output, as in serial/_cycles.py; each stage has a row from SHORTFALL on.
cdef enum:
    LENGTH, WALK, STOCKOUT, MISS, BACKLOG, UNFILLED, CAPPED, SHORTFALL

CHUNK_ROWS = CHUNK


def totals(
    const double[::1] law, const double[::1] tilted_law, const uint64_t[::1] seed, unsigned purpose,
    int64_t count, const double[:, ::1] column_table, const Py_ssize_t[::1] stage_columns,
    const double[::1] capacity_laws, const Py_ssize_t[::1] law_starts, double level, double slack,
    int switch_on, double warm_up, double length, double[:, ::1] scratch, double[:, ::1] out,
):
    """Write the totals of `count` cycles to the columns of `out`, which has LANES spare ones.

    A cycle ends when the last column's shortfall is 0, or, if `length` is positive, that many
    periods after a warm-up. Unless `switch_on` is LENGTH, demand is tilted until that total turns
    positive, and WALK is the sum of the tilted demands less the last column's capacities.
    Differences up to `slack` are rounding. `scratch` has rows of LANES zeros: one for each column
    and each row of `out`, and CHUNK_ROWS for each random capacity.
    """
    cdef const Column *columns = <const Column *>&column_table[0, 0]
    cdef Py_ssize_t size = column_table.shape[0], rows = out.shape[0], i, done = 0, finished = 0
    cdef vec *shortfalls = <vec *>&scratch[0, 0]
    cdef vec *sums = shortfalls + size * VECTORS
    cdef vec *drawn = sums + rows * VECTORS
    cdef vec *y
    cdef vec *total
    cdef vec quota[VECTORS]
    cdef vec age[VECTORS]
    cdef vec demand, before, parent, one = splat(1), zero = splat(0)
    cdef mask tilting, counted, ended
    cdef double capacity = columns[size - 1].capacity
    cdef Streams streams
    cdef Buffer plain, tilted
    cdef int64_t work = 0
    cdef int row, v, at
    with nogil:
        open_streams(&streams, &seed[0], purpose)
        for v in range(VECTORS):
            quota[v], age[v] = lane_quota(count, v), zero
        while done < count:
            draw(&law[0], &streams, plain.at, CHUNK)
            if switch_on != LENGTH:
                draw(&tilted_law[0], &streams, tilted.at, CHUNK)
            for i in range(law_starts.shape[0]):
                draw(&capacity_laws[law_starts[i]], &streams, drawn + i * CHUNK * VECTORS, CHUNK)
            for row in range(CHUNK):
                for v in range(VECTORS):
                    y, total, at = shortfalls + v, sums + v, row * VECTORS + v
                    demand = plain.at[at]
                    if switch_on != LENGTH:
                        tilting = at_most(total[switch_on * VECTORS], splat(slack))
                        demand = where(tilting, tilted.at[at], demand)
                        total[WALK * VECTORS] += keep(tilting, demand - capacity)
                    before = y[0] + demand - level
                    for i in range(size):
                        if i:
                            parent = y[<Py_ssize_t>columns[i].parent * VECTORS]
                            y[<Py_ssize_t>columns[i].parent * VECTORS] = vmax(
                                parent, y[i * VECTORS] + demand - columns[i].gap
                            )
                        y[i * VECTORS] = positive_part(
                            y[i * VECTORS] + demand
                            - capacity_of(columns + i, drawn + at, CHUNK * VECTORS)
                        )

                    age[v] += one
                    counted = greater(age[v], splat(warm_up))
                    total[LENGTH * VECTORS] += keep(counted, one)
                    total[STOCKOUT * VECTORS] += keep(
                        counted & greater(y[0], splat(level + slack)), one
                    )
                    total[MISS * VECTORS] += keep(counted & greater(before, splat(slack)), one)
                    total[BACKLOG * VECTORS] += keep(counted, positive_part(y[0] - level))
                    total[UNFILLED * VECTORS] += keep(counted, vmin(positive_part(before), demand))
                    total[CAPPED * VECTORS] += vmin(
                        positive_part(y[0] - (level - capacity)), splat(capacity)
                    )
                    for i in range(rows - SHORTFALL):
                        total[(SHORTFALL + i) * VECTORS] += keep(
                            counted, y[stage_columns[i] * VECTORS]
                        )

                    if length > 0:
                        ended = at_least(age[v], splat(warm_up + length))
                    else:
                        ended = at_most(y[(size - 1) * VECTORS], splat(slack))
                    ended = ended & greater(quota[v], zero)
                    if any_lane(ended):
                        for i in range(rows):
                            finished = append(&out[i, done], ended, total[i * VECTORS])
                            total[i * VECTORS] = drop(ended, total[i * VECTORS])
                        for i in range(size):
                            y[i * VECTORS] = drop(ended, y[i * VECTORS])
                        age[v] = drop(ended, age[v])
                        quota[v] = add_where(ended, quota[v], -one)
                        done += finished
            poll(&work, CHUNK * LANES * (size + 4))
