"""The paper's stockout estimator: the tilted walk at its first passage over the boundary."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t

from safestock._kernels.lanes cimport (
    LANES, ROWS, VECTORS, WIDTH, Buffer, Streams, any_lane, draw, drop, gather, greater, keep,
    lane_quota, load, mask, mask_bits, open_streams, poll, splat, store, vec, vexp, vmax, vmin,
    where,
)
from safestock._kernels.serial.boundary cimport Line, lowest_line


cdef extern from *:
    int lowest_bit "__builtin_ctzll"(uint64_t bits) nogil

cdef enum:
    CHUNK = 8  # periods drawn at once: more are cheaper to draw, but run on past the end
    IN_FLIGHT = 4  # vectors whose recursions overlap, and whose state still fits in registers

cdef struct Lanes:
    vec walk[VECTORS]
    vec place[VECTORS]
    uint64_t crossings[ROWS]  # a bit for each lane
    int64_t quota[LANES]


cdef inline void advance(
    Lanes *lanes, vec *buffer, double capacity, const double *heights, double last, double rise,
    int shape,
) noexcept nogil:
    """Run ROWS periods, replacing each demand by the walk. A lane's `place` on the boundary is
    its height above heights[0] if that rises (shape 1) or falls (-1) evenly, else its period."""
    cdef double start = heights[0]
    cdef vec walk[IN_FLIGHT]
    cdef vec place[IN_FLIGHT]
    cdef vec *at
    cdef mask crossed
    cdef uint64_t bits
    cdef int group, row, k
    for group in range(VECTORS // IN_FLIGHT):
        for k in range(IN_FLIGHT):
            walk[k] = lanes.walk[group * IN_FLIGHT + k]
            place[k] = lanes.place[group * IN_FLIGHT + k]
        for row in range(ROWS):
            at, bits = buffer + row * VECTORS + group * IN_FLIGHT, 0
            for k in range(IN_FLIGHT):
                walk[k] += at[k] - capacity
                at[k] = walk[k]
                if shape < 0:
                    place[k] = vmax(place[k] + rise, splat(last))
                else:
                    place[k] = vmin(place[k] + rise, splat(last))
                if shape == 0:
                    crossed = greater(walk[k], gather(heights, place[k]))
                else:
                    crossed = greater(walk[k], place[k] + start)
                walk[k], place[k] = drop(crossed, walk[k]), drop(crossed, place[k])
                bits |= mask_bits(crossed) << (k * WIDTH)
            if group:
                bits = lanes.crossings[row] | bits << (group * IN_FLIGHT * WIDTH)
            lanes.crossings[row] = bits
        for k in range(IN_FLIGHT):
            lanes.walk[group * IN_FLIGHT + k] = walk[k]
            lanes.place[group * IN_FLIGHT + k] = place[k]


cdef inline double *collect(Lanes *lanes, const double *walks, double *out) noexcept nogil:
    """Append the walks that crossed, as far as their lanes' quotas go."""
    cdef int found[ROWS * LANES + 4]
    cdef int count = 0, pair, k, i
    cdef uint64_t bits
    for pair in range(ROWS // 2):
        bits = lanes.crossings[2 * pair] | lanes.crossings[2 * pair + 1] << LANES
        while True:  # four at a time whether or not there are any, to keep the branch predictable
            for _ in range(4):
                found[count] = 2 * LANES * pair + lowest_bit(bits | <uint64_t>1 << 63)
                count += bits != 0
                bits &= bits - 1
            if not bits:
                break
    for k in range(count):
        i = found[k] & (LANES - 1)
        out[0] = walks[found[k]]
        out += lanes.quota[i] > 0
        lanes.quota[i] -= 1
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
            lanes.walk[v] = lanes.place[v] = splat(0)
        for v in range(LANES):
            lanes.quota[v] = count // LANES + (v < count % LANES)
        while end - first < count:
            draw(&law[0], &streams, demand.at, ROWS)
            if rise >= 0:
                advance(&lanes, demand.at, capacity, &heights[0], last, rise, 1)
            elif rise < 0:
                advance(&lanes, demand.at, capacity, &heights[0], last, rise, -1)
            else:
                advance(&lanes, demand.at, capacity, &heights[0], heights.shape[0] - 1, 1, 0)
            end = collect(&lanes, <double *>demand.at, end)
            poll(&work, ROWS * LANES)
        store(end, splat(0))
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
