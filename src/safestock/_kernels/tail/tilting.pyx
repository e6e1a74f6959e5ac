"""Sums of tilted terms and their likelihood ratios (Lam 2012, section 2 and equation 6)."""

from libc.stdint cimport int64_t, uint64_t

from safestock._kernels.lanes cimport (
    LANES, ROWS, WIDTH, Buffer, Streams, any_lane, at_most, draw, greater, keep, load, mask,
    open_streams, poll, splat, store, vec, vexp, vlog, vmax,
)

# A term this far below a level's own weight, in logarithms, changes no digit of the mean.
cdef double NEGLIGIBLE = -80


def add_terms(
    const double[::1] law, int64_t terms, const uint64_t[::1] seed, unsigned purpose,
    double[::1] sums,
):
    """Add `terms` variates to each of `sums`, whose length is a multiple of LANES."""
    cdef Streams streams
    cdef Buffer buffer
    cdef Py_ssize_t start = 0, size, i
    cdef int64_t _term, work = 0
    cdef double *total
    with nogil:
        open_streams(&streams, &seed[0], purpose)
        while start < sums.shape[0]:
            size = min(ROWS * LANES, sums.shape[0] - start)
            total = &sums[start]
            for _term in range(terms):
                draw(&law[0], &streams, buffer.at, size // LANES)
                for i in range(size // WIDTH):
                    store(total + i * WIDTH, load(total + i * WIDTH) + buffer.at[i])
                poll(&work, size)
            start += size


cdef void log_weights(
    const double *sums, Py_ssize_t size, const double *slopes, const double *log_mgfs,
    Py_ssize_t tilts, vec *out,
) noexcept nogil:
    """out[j] = -log(sum(exp(slopes * sums[j] - log_mgfs)))"""
    cdef vec total, peak, density
    cdef Py_ssize_t i, j
    for j in range(size // WIDTH):
        total = load(sums + j * WIDTH)
        peak = slopes[0] * total - log_mgfs[0]
        if tilts > 1:
            density = splat(0)
            for i in range(1, tilts):
                peak = vmax(peak, slopes[i] * total - log_mgfs[i])
            for i in range(tilts):
                density += vexp(slopes[i] * total - log_mgfs[i] - peak)
            peak += vlog(density)
        out[j] = -peak


cdef void add_weights(
    const vec *weights, const double *outcomes, Py_ssize_t size, double level, bint above,
    double log_scale, double *out,
) noexcept nogil:
    cdef vec scaled, outcome, edge = splat(level), negligible = splat(NEGLIGIBLE)
    cdef mask counted
    cdef Py_ssize_t j
    for j in range(size // WIDTH):
        scaled, outcome = weights[j] - log_scale, load(outcomes + j * WIDTH)
        if above:
            counted = greater(outcome, edge) & greater(scaled, negligible)
        else:
            counted = at_most(outcome, edge) & greater(scaled, negligible)
        # With many levels most vectors add nothing; narrow ones would mispredict the branch.
        if WIDTH < 8 or any_lane(counted):
            store(out + j * WIDTH, load(out + j * WIDTH) + keep(counted, vexp(scaled)))


def weigh(
    const double[:, ::1] sums, const double[:, ::1] outcomes,
    const double[::1] slopes, const double[::1] log_mgfs,
    const double[::1] levels, const double[::1] sides, const double[::1] log_scales,
    double[:, ::1] out,
):
    """Add to out[l, j] the weights of those sums[:, j] whose outcomes are beyond levels[l].

    Row i of `sums` was drawn under tilt i. Beyond means above where sides[l] > 0, and at or below
    elsewhere. Weights are divided by exp(log_scales[l]).
    """
    cdef Py_ssize_t tilts = slopes.shape[0], tilt, level, start, size
    cdef Buffer weights
    cdef int64_t work = 0
    with nogil:
        for tilt in range(tilts):
            start = 0
            while start < sums.shape[1]:
                size = min(ROWS * LANES, sums.shape[1] - start)
                log_weights(&sums[tilt, start], size, &slopes[0], &log_mgfs[0], tilts, weights.at)
                for level in range(levels.shape[0]):
                    add_weights(
                        weights.at, &outcomes[tilt, start], size, levels[level], sides[level] > 0,
                        log_scales[level], &out[level, start],
                    )
                poll(&work, size * (tilts + levels.shape[0]))
                start += size
