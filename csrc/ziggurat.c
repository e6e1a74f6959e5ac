/* Exponential and normal variates by McFarland's (2016) ziggurat, whose layers lie wholly under the
 * density: a draw is one table look-up and one product. The 0.2% of draws that fall outside the
 * layers are redone one lane at a time from the slivers left over. */
#include <math.h>

#include "variates.h"
#include "ziggurat_tables.h"

#define SIGN_FROM(bits) (((bits) << (63 - LAYER_BITS)) & (1ULL << 63))

INLINE const Sliver *pick_sliver(const Sliver *slivers, int count, Streams *s, int lane)
{
    double slot = count * next_lane_uniform(s, lane);
    const Sliver *own = &slivers[(int)slot];
    return slot - (int)slot < own->share ? own : &slivers[own->alias];
}

static double exponential_leftover(Streams *s, int lane)
{
    const Sliver *box = pick_sliver(exponential_slivers, EXPONENTIAL_SLIVERS, s, lane);
    if (box == exponential_slivers) return box->left + lane_exponential(s, lane);
    for (;;) {
        double u = next_lane_uniform(s, lane), v = next_lane_uniform(s, lane);
        /* The density is convex, so fold the box onto the triangle under its chord. */
        double x = box->left + box->width * (u < v ? u : v);
        if (box->bottom + box->height * (1.0 - (u < v ? v : u)) < exp(-x)) return x;
    }
}

static double half_normal_leftover(Streams *s, int lane)
{
    const Sliver *box = pick_sliver(normal_slivers, NORMAL_SLIVERS, s, lane);
    while (box == normal_slivers) { /* the tail, by Marsaglia's (1964) method */
        double excess = lane_exponential(s, lane) / box->left;
        if (excess * excess < 2.0 * lane_exponential(s, lane)) return box->left + excess;
    }
    for (;;) {
        double x = box->left + box->width * next_lane_uniform(s, lane);
        if (box->bottom + box->height * next_lane_uniform(s, lane) < exp(-0.5 * x * x)) return x;
    }
}

static double normal_leftover(Streams *s, int lane)
{
    double x = half_normal_leftover(s, lane);
    return next_lane_word(s, lane) & 1 ? -x : x;
}

INLINE double fraction(uint64_t bits) { return (double)(int64_t)(bits >> 12) * 0x1p-52; }

double lane_exponential(Streams *s, int lane)
{
    uint64_t bits = next_lane_word(s, lane);
    double width = exponential_widths[bits % LAYERS];
    return width < 0 ? exponential_leftover(s, lane) : width * fraction(bits);
}

double lane_normal(Streams *s, int lane)
{
    uint64_t bits = next_lane_word(s, lane);
    double width = normal_widths[bits % LAYERS];
    return width < 0 ? normal_leftover(s, lane) : (SIGN_FROM(bits) ? -width : width) * fraction(bits);
}

INLINE void fill(int normal, Streams *streams, vec *out, int rows, double shift, double scale)
{
    const double *widths = normal ? normal_widths : exponential_widths;
    for (; rows > 0; rows -= ROWS, out += ROWS * VECTORS) {
        vec *end = out + (rows < ROWS ? rows : ROWS) * VECTORS;
        struct { vec *target; unsigned lanes; } missed[ROWS * VECTORS];
        int misses = 0;
        for (int v = 0; v < VECTORS; v++) {
            /* Two passes, as reading a lane of a vector just stored stalls the processor. */
            words layers[ROWS] __attribute__((aligned(64))), *layer = layers;
            VectorStream stream = take_stream(streams, v);
#pragma GCC unroll 2
            for (vec *row = out; row < end; row += VECTORS) {
                words bits = next_words(&stream);
                vec x = (one_to_two(bits) - 1.0) * scale;
                if (normal) x = (vec)((words)x ^ SIGN_FROM(bits));
                row[v] = x;
                *layer++ = bits & (LAYERS - 1);
            }
            return_stream(streams, v, stream);
            layer = layers;
#pragma GCC unroll 2
            for (vec *row = out; row < end; row += VECTORS) {
                vec width = look_up(widths, (const uint64_t *)layer++), x = width * row[v];
                unsigned outside = mask_bits(less(width, splat(0.0)));
                if (normal) x += shift;
                row[v] = x;
                if (__builtin_expect(outside, 0)) {
                    missed[misses].target = row + v;
                    missed[misses++].lanes = outside;
                }
            }
        }
        for (int miss = 0; miss < misses; miss++) {
            int first = (int)(missed[miss].target - out) % VECTORS * WIDTH;
            for (unsigned lanes = missed[miss].lanes; lanes; lanes &= lanes - 1) {
                int i = __builtin_ctz(lanes);
                double x = (normal ? normal_leftover : exponential_leftover)(streams, first + i);
                ((double *)missed[miss].target)[i] = shift + scale * x;
            }
        }
    }
}

void draw_exponential(Streams *streams, vec *out, int rows, double mean)
{
    fill(0, streams, out, rows, 0.0, mean);
}

void draw_normal(Streams *streams, vec *out, int rows, double mean, double sd)
{
    fill(1, streams, out, rows, mean, sd);
}
