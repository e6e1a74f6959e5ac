"""The paper's stockout estimator: the tilted walk at its first passage over the boundary."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t

from safestock._kernels.lanes cimport (
    LANES, ROWS, VECTORS, WIDTH, Buffer, Streams, add_where, any_lane, append, draw, drop, gather,
    greater, keep, lane_quota, load, mask, open_streams, poll, splat, store, vec, vexp, vmax, vmin,
    where,
)
from safestock._kernels.serial.boundary cimport Line, lowest_line

cdef enum:
    CHUNK = 8  # periods between looks at whether any lane is still at work

cdef struct Lanes:
    vec walk[VECTORS]
    vec place[VECTORS]
    vec quota[VECTORS]


cdef inline double *advance(
    Lanes *lanes, const vec *demand, double capacity, const double *heights, double last,
    double rise, int shape, double *out,
) noexcept nogil:
    """Run ROWS periods, appending each finished walk. A lane's `place` on the boundary is its
    height above heights[0] if that rises (shape 1) or falls (-1) evenly, else its period (0)."""
    cdef Lanes state = lanes[0]
    cdef double start = heights[0]
    cdef vec walk, place, height
    cdef mask crossed
    cdef int row, v
    for row in range(ROWS):
        for v in range(VECTORS):
            walk = state.walk[v] + (demand[row * VECTORS + v] - capacity)
            if shape < 0:
                place = vmax(state.place[v] + rise, splat(last))
            else:
                place = vmin(state.place[v] + rise, splat(last))
            height = place
            if shape == 0:
                height = gather(heights, place) - start
            # Walks are kept relative to heights[0].
            crossed = greater(walk, height) & greater(state.quota[v], splat(0))
            state.walk[v] = where(crossed, splat(-start), walk)
            state.place[v] = drop(crossed, place)
            state.quota[v] = add_where(crossed, state.quota[v], splat(-1))
            out += append(out, crossed, walk)
    lanes[0] = state
    return out


def weights(
    const double[::1] law, const uint64_t[::1] seed, int64_t count, double tilt, double capacity,
    const double[::1] heights, double rise, double centre, double[:, ::1] out,
):
    """Write exp(-tilt (S_T - centre)) of `count` paths to out[0], which has LANES spare places.

    S_n is total demand less n * capacity, and T the first n with S_n > heights[min(n, -1)].
    If `rise` is not NaN, the heights change by that much a period until they reach the last.
    """
    cdef Streams streams
    cdef Buffer demand
    cdef Lanes lanes
    cdef double *first = &out[0, 0]
    cdef double *end = first
    cdef double last = heights[heights.shape[0] - 1] - heights[0]
    cdef int64_t work = 0, i
    cdef int v
    with nogil:
        open_streams(&streams, &seed[0], 0)
        for v in range(VECTORS):
            lanes.walk[v] = splat(-heights[0])
            lanes.place[v] = splat(0)
            lanes.quota[v] = lane_quota(count, v)
        while end - first < count:
            draw(&law[0], &streams, demand.at, ROWS)
            if rise >= 0:
                end = advance(&lanes, demand.at, capacity, &heights[0], last, rise, 1, end)
            elif rise < 0:
                end = advance(&lanes, demand.at, capacity, &heights[0], last, rise, -1, end)
            else:
                end = advance(
                    &lanes, demand.at, capacity, &heights[0], heights.shape[0] - 1, 1, 0, end
                )
            poll(&work, ROWS * LANES)
        store(end, splat(0))
        centre -= heights[0]
        for i in range((count + WIDTH - 1) // WIDTH):
            store(first + i * WIDTH, vexp(tilt * (centre - load(first + i * WIDTH))))


def differences(
    const double[::1] law, const uint64_t[::1] seed, int64_t count, double tilt, double capacity,
    const double[:, ::1] stage_lines, const double[::1] levels, double raised, double lowered,
    double slack, double[:, ::1] scratch, double[::1] sums,
):
    """Add up exp(-tilt S_T) over `count` paths in sums[0], and in sums[1 + j] its change as
    level j goes from `lowered` below its value to `raised` above it, on the same paths.

    `scratch` has a row of LANES for each of the 1 + 2 * stages boundaries.
    """
    cdef Py_ssize_t stages = levels.shape[0], active = -1, k
    cdef vec *crossed_at = <vec *>&scratch[0, 0]
    cdef vec walk[VECTORS]
    cdef vec watched[VECTORS]
    cdef vec pending
    cdef mask fresh
    cdef Streams streams
    cdef Buffer demand
    cdef double period, height, own
    cdef int64_t work = 0, batch
    cdef int row, v, open_vectors
    with nogil:
        for batch in range((count + LANES - 1) // LANES):
            # Fresh streams keep a path's demands the same however long earlier paths took.
            open_streams(&streams, &seed[0], batch)
            for v in range(VECTORS):
                fresh = greater(lane_quota(min(count - batch * LANES, LANES), v), splat(0))
                walk[v] = splat(0)
                watched[v] = where(fresh, splat(0), splat(INFINITY))
                for k in range(1 + 2 * stages):
                    crossed_at[k * VECTORS + v] = where(fresh, splat(-INFINITY), splat(INFINITY))
            period, open_vectors = 0, 1
            while open_vectors:
                draw(&law[0], &streams, demand.at, CHUNK)
                for row in range(CHUNK):
                    period += 1
                    height = lowest_line(
                        <const Line *>&stage_lines[0, 0], &levels[0], stages, period, &active
                    ) - capacity * period + slack
                    for v in range(VECTORS):
                        walk[v] += demand.at[row * VECTORS + v] - capacity
                        if not any_lane(greater(walk[v] - watched[v], splat(height - lowered))):
                            continue
                        pending = splat(INFINITY)
                        for k in range(1 + 2 * stages):
                            own = height
                            if k and (k - 1) // 2 == active:
                                own += raised if k % 2 else -lowered
                            fresh = greater(walk[v], splat(own)) & greater(
                                splat(-1e300), crossed_at[k * VECTORS + v]
                            )
                            crossed_at[k * VECTORS + v] = where(
                                fresh, walk[v], crossed_at[k * VECTORS + v]
                            )
                            pending = vmin(pending, crossed_at[k * VECTORS + v])
                        watched[v] = keep(greater(pending, splat(-1e300)), splat(INFINITY))
                open_vectors = 0
                for v in range(VECTORS):
                    open_vectors += any_lane(greater(splat(1), watched[v]))
                poll(&work, CHUNK * LANES * stages)
            for k in range((1 + 2 * stages) * VECTORS):
                crossed_at[k] = vexp(-tilt * crossed_at[k])
            for v in range(LANES):
                sums[0] += scratch[0, v]
                for k in range(stages):
                    sums[1 + k] += scratch[1 + 2 * k, v] - scratch[2 + 2 * k, v]
