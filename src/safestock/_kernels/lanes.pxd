# What lane kernels are written in. Cython takes a vec for a double and emits plain arithmetic,
# which C compiles as vector code. Mixing a vec with a double works; assign one through splat().
# Masks combine with &, | and ~. Never compare vecs with < or ==, nor test a mask with `if`.

from libc.stdint cimport int64_t, uint64_t


cdef extern from "lanes.h" nogil:
    ctypedef double vec
    ctypedef long mask
    enum:
        WIDTH
        LANES
        VECTORS

    vec splat(double x)
    vec load(const double *source)
    void store(double *target, vec x)
    double lane(vec x, int i)
    vec lane_numbers(int vector)
    vec lane_quota(int64_t count, int vector)
    vec *aligned_vectors(double *storage)

    vec vmax(vec a, vec b)
    vec vmin(vec a, vec b)
    vec vabs(vec x)
    vec vsqrt(vec x)
    vec vround(vec x)
    vec vfloor(vec x)
    vec positive_part(vec x)

    mask greater(vec a, vec b)
    mask less(vec a, vec b)
    mask at_least(vec a, vec b)
    mask at_most(vec a, vec b)
    mask equal(vec a, vec b)
    bint any_lane(mask m)
    int count_lanes(mask m)
    unsigned mask_bits(mask m)

    vec where(mask m, vec a, vec b)
    vec keep(mask m, vec x)  # x where m, else 0
    vec drop(mask m, vec x)  # 0 where m, else x
    vec add_where(mask m, vec x, vec step)

    # Indices are whole numbers held as doubles; gather reads in every lane.
    vec gather(const double *table, vec index)
    void scatter(double *table, vec index, vec x, mask m)
    # Writes the chosen lanes in order and returns their number; needs room for WIDTH doubles.
    int append(double *target, mask m, vec x)

cdef extern from "elementary.h" nogil:
    vec vlog(vec x)
    vec vlog1p(vec x)
    vec vexp(vec x)
    vec vexpm1(vec x)

cdef extern from "variates.h" nogil:
    enum:
        ROWS
    ctypedef struct Streams:
        uint64_t a[LANES]
        uint64_t b[LANES]
        uint64_t c[LANES]
        uint64_t counter[LANES]
    ctypedef struct Buffer:
        vec at[ROWS * VECTORS]

    void open_streams(Streams *streams, const uint64_t *seed, unsigned purpose)
    # These fill out[row * VECTORS + vector].
    void draw(const double *law, Streams *streams, vec *out, int rows)
    void draw_uniform(Streams *streams, vec *out, int rows)
    void draw_exponential(Streams *streams, vec *out, int rows, double mean)
    void draw_normal(Streams *streams, vec *out, int rows, double mean, double sd)
    # One variate from one lane's stream, for scalar code.
    double next_lane_uniform(Streams *streams, int lane)
    double lane_exponential(Streams *streams, int lane)
    double lane_normal(Streams *streams, int lane)


# A function of its own, since Cython would take the GIL on every exit from one with a `with gil`.
cdef inline int allow_interrupt() except -1 with gil:
    from safestock._kernels.interrupts import check_interrupt
    check_interrupt()
    return 0


cdef inline int poll(int64_t *work, int64_t done) except -1 nogil:
    """Count steps of a few nanoseconds each, and now and then let Ctrl-C end the kernel."""
    work[0] += done
    if work[0] < 1 << 23:
        return 0
    work[0] = 0
    return allow_interrupt()
