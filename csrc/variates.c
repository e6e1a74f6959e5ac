/* The samplers behind draw(). Kinds and layouts match safestock/laws/_samplers.py. */
#include <math.h>

#include "elementary.h"
#include "variates.h"

enum { EXPONENTIAL, GAMMA, NORMAL, UNIFORM, ATOMS, HYPEREXPONENTIAL, CELLS, COUNTS };

INLINE void draw_flat(Streams *streams, vec *out, int rows, int scaled, double start, double span)
{
    for (int v = 0; v < VECTORS; v++) {
        VectorStream stream = take_stream(streams, v);
#pragma GCC unroll 4
        for (ptrdiff_t row = 0; row < rows; row++) {
            vec u = next_uniform(&stream);
            if (scaled) u = start + span * u;
            out[row * VECTORS + v] = u;
        }
        return_stream(streams, v, stream);
    }
}

void draw_uniform(Streams *streams, vec *out, int rows) { draw_flat(streams, out, rows, 0, 0, 1); }

static double lane_gamma(Streams *streams, int lane, double d, double c)
{
    for (;;) {
        double x = lane_normal(streams, lane), root = 1.0 + c * x, cube = root * root * root;
        double threshold = lane_exponential(streams, lane);
        if (root <= 0) continue;
        /* Their squeeze u < 1 - 0.0331 x^4, with -log(1 - y) <= y / (1 - y), saves the log. */
        double y = 0.0331 * x * x * x * x;
        if (threshold * (1.0 - y) > y || threshold > d * (cube - 1.0 - log(cube)) - 0.5 * x * x)
            return d * cube;
    }
}

/* Marsaglia and Tsang (2000). Rejected lanes, at most 5%, are redone one at a time. */
static void draw_gamma(Streams *streams, vec *out, int rows, double shape, double scale)
{
    Buffer spare;
    int size = rows * VECTORS;
    if (shape <= 4 && shape == (int)shape) {
        draw_exponential(streams, out, rows, scale);
        for (int phase = 1; phase < shape; phase++) {
            draw_exponential(streams, spare.at, rows, scale);
            for (int i = 0; i < size; i++) out[i] += spare.at[i];
        }
        return;
    }
    double d = (shape < 1 ? shape + 1 : shape) - 1.0 / 3, c = 1.0 / sqrt(9 * d);
    double rejected[ROWS * LANES + WIDTH];
    int rejections = 0;
    draw_normal(streams, out, rows, 0.0, 1.0);
    draw_exponential(streams, spare.at, rows, 1.0);
    vec position = lane_numbers(0);
    for (int i = 0; i < size; i++, position += WIDTH) {
        vec x = out[i], root = vmax(1.0 + c * x, splat(1e-100)), cube = root * root * root;
        mask redo = at_most(spare.at[i], d * (cube - 1.0 - vlog(cube)) - 0.5 * x * x);
        rejections += append(rejected + rejections, redo, position);
        out[i] = (scale * d) * cube;
    }
    for (int k = 0; k < rejections; k++) {
        int i = (int)rejected[k];
        ((double *)out)[i] = scale * lane_gamma(streams, i % LANES, d, c);
    }
    if (shape < 1) {
        draw_exponential(streams, spare.at, rows, 1.0 / shape);
        for (int i = 0; i < size; i++) out[i] *= vexp(-spare.at[i]);
    }
}

/* start + span * y, where y has a density proportional to exp(-decay y) on [0, 1]. */
static void draw_sloped(Streams *streams, vec *out, int rows, double start, double span, double decay)
{
    if (decay < 1e-100) {
        draw_flat(streams, out, rows, 1, start, span);
        return;
    }
    draw_uniform(streams, out, rows);
    double fall = expm1(-decay), reach = span / decay;
    for (int i = 0; i < rows * VECTORS; i++) out[i] = start - reach * vlog1p(fall * out[i]);
}

/* Walker's alias method, at one look-up a draw. The table starts with its number of slots, 2^k, and
 * a record for each: 1 plus the share that the slot keeps, with its alias in the lowest k bits. */
INLINE void start_pick(VectorStream *stream, uint64_t last, vec *target, words *slots)
{
    words bits = next_words(stream);
    *slots = bits & last;
    *target = (vec)((words)one_to_two(bits) | last); /* so that the alias never tips the balance */
}

INLINE void finish_pick(const double *records, uint64_t last, int counts, double first, vec *target,
                        const words *slots)
{
    vec record = look_up(records, (const uint64_t *)slots);
    vec entry = where(less(*target, record), (vec)*slots, (vec)((words)record & last));
    if (counts) entry = (vec)((words)entry | (words)splat(0x1p52)) - (0x1p52 - first);
    *target = entry;
}

/* Gives the entries' numbers, as words or else as `counts` from `first`. As in the ziggurat, one
 * vector's look-ups overlap the next one's random bits. */
INLINE void pick(const double *table, Streams *streams, vec *out, int rows, int counts, double first)
{
    uint64_t last = (uint64_t)table[0] - 1;
    words slots[ROWS] __attribute__((aligned(64)));
    VectorStream stream = take_stream(streams, 0);
    for (ptrdiff_t row = 0; row < rows; row++)
        start_pick(&stream, last, out + row * VECTORS, slots + row);
    return_stream(streams, 0, stream);
#pragma GCC unroll 1
    for (int v = 1; v < VECTORS; v++) {
        stream = take_stream(streams, v);
#pragma GCC unroll 2
        for (ptrdiff_t row = 0; row < rows; row++) {
            finish_pick(table + 1, last, counts, first, out + row * VECTORS + v - 1, slots + row);
            start_pick(&stream, last, out + row * VECTORS + v, slots + row);
        }
        return_stream(streams, v, stream);
    }
    for (ptrdiff_t row = 0; row < rows; row++)
        finish_pick(table + 1, last, counts, first, out + row * VECTORS + VECTORS - 1, slots + row);
}

/* Leaves the entries' numbers in `out`, as words, and returns the entries, which end the table. */
static const double *pick_entries(const double *table, Streams *streams, vec *out, int rows)
{
    pick(table, streams, out, rows, 0, 0.0);
    return table + 1 + (ptrdiff_t)table[0];
}

/* Whole numbers with none left out need no second look-up. The first stands for the entries. */
static void draw_counts(const double *table, Streams *streams, vec *out, int rows)
{
    pick(table, streams, out, rows, 1, table[1 + (ptrdiff_t)table[0]]);
}

typedef uint64_t word __attribute__((may_alias));

static void draw_atoms(const double *table, Streams *streams, vec *out, int rows)
{
    const double *values = pick_entries(table, streams, out, rows);
#pragma GCC unroll 2
    for (int i = 0; i < rows * VECTORS; i++) out[i] = look_up(values, (const uint64_t *)&out[i]);
}

/* An entry is a cell, inside which the variate is a quadratic in a second uniform. Going lane by
 * lane is quicker than assembling three vectors. */
static void draw_cells(const double *table, Streams *streams, vec *out, int rows)
{
    Buffer inside;
    double *x = (double *)out, *u = (double *)inside.at;
    const double *cells = pick_entries(table, streams, out, rows);
    draw_uniform(streams, inside.at, rows);
#pragma GCC unroll 4
    for (int i = 0; i < rows * LANES; i++) {
        const double *cell = cells + 3 * ((const word *)out)[i];
        x[i] = cell[0] + u[i] * (cell[1] + u[i] * cell[2]);
    }
}

static void draw_hyperexponential(const double *table, Streams *streams, vec *out, int rows)
{
    Buffer means;
    draw_atoms(table, streams, means.at, rows);
    draw_exponential(streams, out, rows, 1.0);
    for (int i = 0; i < rows * VECTORS; i++) out[i] *= means.at[i];
}

void draw(const double *law, Streams *streams, vec *out, int rows)
{
    const double *p = law + 1;
    for (; rows > 0; rows -= ROWS, out += ROWS * VECTORS) {
        int now = rows < ROWS ? rows : ROWS;
        switch ((int)law[0]) {
        case EXPONENTIAL: draw_exponential(streams, out, now, p[0]); break;
        case GAMMA: draw_gamma(streams, out, now, p[0], p[1]); break;
        case NORMAL: draw_normal(streams, out, now, p[0], p[1]); break;
        case UNIFORM: draw_sloped(streams, out, now, p[0], p[1], p[2]); break;
        case ATOMS: draw_atoms(p, streams, out, now); break;
        case HYPEREXPONENTIAL: draw_hyperexponential(p, streams, out, now); break;
        case CELLS: draw_cells(p, streams, out, now); break;
        case COUNTS: draw_counts(p, streams, out, now); break;
        }
    }
}
