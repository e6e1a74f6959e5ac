/* The samplers behind draw(). Kinds and layouts match safestock/laws/_samplers.py. */
#include <math.h>

#include "elementary.h"
#include "variates.h"

enum { EXPONENTIAL, GAMMA, NORMAL, UNIFORM, ATOMS, HYPEREXPONENTIAL, CELLS };

void draw_uniform(Streams *streams, vec *out, int rows)
{
    for (int v = 0; v < VECTORS; v++) {
        VectorStream stream = take_stream(streams, v);
        for (int row = 0; row < rows; row++) out[row * VECTORS + v] = next_uniform(&stream);
        return_stream(streams, v, stream);
    }
}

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
    draw_uniform(streams, out, rows);
    if (decay < 1e-100) {
        for (int i = 0; i < rows * VECTORS; i++) out[i] = start + span * out[i];
        return;
    }
    double fall = expm1(-decay), reach = span / decay;
    for (int i = 0; i < rows * VECTORS; i++) out[i] = start - reach * vlog1p(fall * out[i]);
}

/* Walker's alias method. The table starts with its number of slots, a power of two, and a record
 * for each: a cut, then the `fields` numbers of the entry below the cut and of the entry above. */
INLINE const double *pick_entry(const double *table, double u, int fields)
{
    const double *record = table + 1 + (ptrdiff_t)(u * table[0]) * (1 + 2 * fields);
    return record + 1 + (u >= record[0]) * fields;
}

/* Look-ups are made lane by lane, which is quicker than assembling vectors from them. */
static void draw_atoms(const double *restrict table, Streams *streams, vec *out, int rows)
{
    double *restrict x = (double *)out;
    draw_uniform(streams, out, rows);
#pragma GCC unroll 4
    for (int i = 0; i < rows * LANES; i++) x[i] = *pick_entry(table, x[i], 1);
}

/* An entry is a cell, inside which the variate is a quadratic in a second uniform. */
static void draw_cells(const double *restrict table, Streams *streams, vec *out, int rows)
{
    Buffer inside;
    double *restrict x = (double *)out, *u = (double *)inside.at;
    draw_uniform(streams, out, rows);
    draw_uniform(streams, inside.at, rows);
#pragma GCC unroll 4
    for (int i = 0; i < rows * LANES; i++) {
        const double *cell = pick_entry(table, x[i], 3);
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
        }
    }
}
