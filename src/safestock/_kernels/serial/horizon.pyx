"""The paper's integral estimators: (17) and (27) up to a random level, and that of Remark 2."""

from libc.stdint cimport int64_t, uint64_t

from safestock._kernels.lanes cimport (
    LANES, VECTORS, WIDTH, Buffer, Streams, any_lane, draw, draw_exponential, greater, less,
    open_streams, poll, splat, store, vec, vexp, vexpm1, vmax, vmin,
)
from safestock._kernels.serial.boundary cimport Knot, boundary_at

cdef enum:
    CHUNK = 8  # periods drawn at once: more are cheaper to draw, but run on past the end


cdef inline vec gain(
    vec *covered, vec reached, vec end, vec walk, double tilt, double centre, double level,
    bint randomized,
) noexcept nogil:
    """The integral over the levels that are first exceeded in this period."""
    cdef vec start = covered[0], weight
    cdef vec stop = vmax(vmin(reached, end), start)
    covered[0] = stop
    if not any_lane(greater(stop, start)):
        return splat(0)
    if randomized:  # only differences are exponentiated, so nothing overflows
        weight = vexp(tilt * (centre - walk + start - level))
        return weight * vexpm1(tilt * (stop - start)) * (1 / tilt)
    return vexp(tilt * (centre - walk)) * (stop - start)


def integrals(
    const double[::1] law, const uint64_t[::1] seed, int64_t count, double tilt, double capacity,
    const double[:, ::1] knots, double level, double width, bint unfilled, double centre,
    double[:, ::1] out,
):
    """Integrate exp(-tilt (S_T(x) - centre)) over levels x from `level`, for `count` paths.

    A positive `width` is the length of the range. Otherwise the length is an exponential L, which
    goes to out[1], and the integrand is divided by P(L > x - level). With `unfilled`, the integral
    is subtracted from that for the boundary of one period earlier. `out` has whole batches.
    """
    cdef Streams streams
    cdef Buffer demand
    cdef vec end[VECTORS]
    cdef vec total[VECTORS]
    cdef vec covered[VECTORS]
    cdef vec covered_early[VECTORS]
    cdef vec integral[VECTORS]
    cdef vec walk, step
    cdef const Knot *knot
    cdef double period, height, previous
    cdef int64_t work = 0, batch
    cdef int row, v, open_vectors
    cdef bint randomized = width <= 0
    with nogil:
        open_streams(&streams, &seed[0], 0)
        for batch in range((count + LANES - 1) // LANES):
            draw_exponential(&streams, end, 1, 1 / tilt)
            for v in range(VECTORS):
                store(&out[1, batch * LANES + v * WIDTH], end[v])
                end[v] += level
                if not randomized:
                    end[v] = splat(level + width)
                total[v] = integral[v] = splat(0)
                covered[v] = covered_early[v] = splat(level)
            knot, period, height, open_vectors = <const Knot *>&knots[0, 0], 0, 0, 1
            while open_vectors:
                draw(&law[0], &streams, demand.at, CHUNK)
                for row in range(CHUNK):
                    period += 1
                    previous, height = height, boundary_at(&knot, period)
                    for v in range(VECTORS):
                        total[v] += demand.at[row * VECTORS + v]
                        walk = total[v] - capacity * period
                        step = gain(
                            &covered[v], total[v] - height, end[v], walk, tilt, centre, level,
                            randomized,
                        )
                        if unfilled:
                            step = gain(
                                &covered_early[v], total[v] - previous, end[v], walk, tilt, centre,
                                level, randomized,
                            ) - step
                        integral[v] += step
                open_vectors = 0
                for v in range(VECTORS):
                    open_vectors += any_lane(less(covered[v], end[v]))
                poll(&work, CHUNK * LANES)
            for v in range(VECTORS):
                store(&out[0, batch * LANES + v * WIDTH], integral[v])
