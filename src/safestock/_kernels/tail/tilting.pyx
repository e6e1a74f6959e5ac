"""Sums of tilted terms and their likelihood ratios (Lam 2012, section 2 and equation 6)."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from safestock._kernels.lanes cimport (
    LANES, ROWS, WIDTH, Buffer, Streams, aligned_vectors, any_lane, at_most, draw, greater, keep,
    lane, load, mask, open_streams, poll, splat, store, vec, vexp, vlog, vmax, vmin,
)

cdef enum:
    BATCH = ROWS * LANES

# A term this far below a level's own weight, in logarithms, changes no digit of the mean.
cdef double NEGLIGIBLE = -80


cdef int add_draws(
    const double *law, int64_t terms, Streams *streams, double *sums, Py_ssize_t size,
    int64_t *work,
) except -1 nogil:
    cdef Buffer buffer
    cdef Py_ssize_t i
    cdef int64_t _term
    for _term in range(terms):
        draw(law, streams, buffer.at, size // LANES)
        for i in range(size // WIDTH):
            store(sums + i * WIDTH, load(sums + i * WIDTH) + buffer.at[i])
        poll(work, size)
    return 0


def add_terms(
    const double[::1] law, int64_t terms, const uint64_t[::1] seed, unsigned purpose,
    double[::1] sums,
):
    """Add `terms` variates to each of `sums`, whose length is a multiple of LANES."""
    cdef Streams streams
    cdef Py_ssize_t start = 0, size
    cdef int64_t work = 0
    with nogil:
        open_streams(&streams, &seed[0], purpose)
        while start < sums.shape[0]:
            size = min(BATCH, sums.shape[0] - start)
            add_draws(&law[0], terms, &streams, &sums[start], size, &work)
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


cdef void add_powers(const double *x, Py_ssize_t size, double *row) noexcept nogil:
    """Add to a row of sum, least, greatest and sum of squares."""
    cdef vec value, total = splat(0), squares = splat(0)
    cdef vec least = splat(row[1]), greatest = splat(row[2])
    cdef Py_ssize_t i
    for i in range(size // WIDTH):
        value = load(x + i * WIDTH)
        total, squares = total + value, squares + value * value
        least, greatest = vmin(least, value), vmax(greatest, value)
    for i in range(WIDTH):
        row[0], row[3] = row[0] + lane(total, i), row[3] + lane(squares, i)
        row[1], row[2] = min(row[1], lane(least, i)), max(row[2], lane(greatest, i))
    for i in range(size - size % WIDTH, size):
        row[0], row[3] = row[0] + x[i], row[3] + x[i] * x[i]
        row[1], row[2] = min(row[1], x[i]), max(row[2], x[i])


def scratch_size(Py_ssize_t tilts):
    return 2 * tilts * BATCH + LANES


def tally(
    const double[::1] laws, const int64_t[:, ::1] parts, const uint64_t[::1] seed, int64_t rounds,
    const double[::1] slopes, const double[::1] log_mgfs,
    const double[::1] levels, const double[::1] sides, const double[::1] log_scales,
    double[::1] scratch, double[:, ::1] table,
):
    """Draw, weigh and summarise in one go, with the sums as their own outcomes.

    A row of `parts` holds a tilt, where its law starts in `laws`, and how many draws it adds.
    Each level gets a row of `table`: the mean, least, greatest and centred squares of its weights.
    """
    cdef Py_ssize_t tilts = slopes.shape[0], tilt, level, part, wanted, size
    cdef double *sums = &scratch[0]
    cdef vec *weights = aligned_vectors(sums + tilts * BATCH)
    cdef Streams streams
    cdef Buffer buffer
    cdef double *out = <double *>buffer.at
    cdef int64_t work = 0, done = 0
    with nogil:
        open_streams(&streams, &seed[0], 0)
        for level in range(levels.shape[0]):
            table[level, 0] = table[level, 2] = table[level, 3] = 0
            table[level, 1] = INFINITY
        while done < rounds:
            wanted = min(BATCH, rounds - done)
            size = (wanted + LANES - 1) // LANES * LANES
            memset(sums, 0, tilts * size * sizeof(double))
            for part in range(parts.shape[0]):
                add_draws(
                    &laws[parts[part, 1]], parts[part, 2], &streams, sums + parts[part, 0] * size,
                    size, &work,
                )
            log_weights(sums, tilts * size, &slopes[0], &log_mgfs[0], tilts, weights)
            for level in range(levels.shape[0]):
                memset(out, 0, size * sizeof(double))
                for tilt in range(tilts):
                    add_weights(
                        weights + tilt * size // WIDTH, sums + tilt * size, size, levels[level],
                        sides[level] > 0, log_scales[level], out,
                    )
                add_powers(out, wanted, &table[level, 0])
            poll(&work, size * tilts * (tilts + levels.shape[0]))
            done += wanted
        # Weights are scaled to about 1 and many are 0, so this cancels next to nothing.
        for level in range(levels.shape[0]):
            table[level, 3] = max(table[level, 3] - table[level, 0] * table[level, 0] / rounds, 0)
            table[level, 0] /= rounds
