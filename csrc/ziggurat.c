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
    int other = slot - (int)slot >= own->share; /* a toss-up, so no branch */
    return own + other * (own->alias - (int)slot);
}

static double exponential_leftover(Streams *s, int lane)
{
    const Sliver *box = pick_sliver(exponential_slivers, EXPONENTIAL_SLIVERS, s, lane);
    if (box == exponential_slivers) return box->left + lane_exponential(s, lane);
    for (;;) {
        double u = next_lane_uniform(s, lane), v = next_lane_uniform(s, lane);
        /* The density is convex, so fold the box onto the triangle under its chord. */
        double low = u < v ? u : v, high = u > v ? u : v, x = box->left + box->width * low;
        double sag = box->width * (1.0 + box->width) / 8; /* at most, as a share of the height */
        if (high - low > sag || box->bottom + box->height * (1.0 - high) < exp(-x)) return x;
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

typedef struct {
    vec *target;
    unsigned lanes;
} Miss;

/* The first half of a draw: a layer, and a place across it. */
INLINE void start_draw(int normal, VectorStream *stream, double scale, vec *target, words *layers)
{
    words bits = next_words(stream);
    vec x = (one_to_two(bits) - 1.0) * scale;
    if (normal) x = (vec)((words)x ^ SIGN_FROM(bits));
    *target = x;
    *layers = bits & (LAYERS - 1);
}

/* The second half. Returns the new end of the list of misses. */
INLINE Miss *finish_draw(int normal, double shift, vec *target, const words *layers, Miss *miss)
{
    vec width = look_up(normal ? normal_widths : exponential_widths, (const uint64_t *)layers);
    vec x = width * *target;
    unsigned outside = mask_bits(less(width, splat(0.0)));
    if (normal) x += shift;
    *target = x;
    if (__builtin_expect(outside, 0)) *miss++ = (Miss){target, outside};
    return miss;
}

/* One vector's look-ups overlap the next one's random bits: they use different parts of the
 * processor, and reading a lane of a vector that has just been stored would stall it. */
INLINE void fill(int normal, Streams *streams, vec *out, int rows, double shift, double scale)
{
    for (; rows > 0; rows -= ROWS, out += ROWS * VECTORS) {
        ptrdiff_t now = rows < ROWS ? rows : ROWS;
        words layers[ROWS] __attribute__((aligned(64)));
        Miss missed[ROWS * VECTORS], *end = missed;
        VectorStream stream = take_stream(streams, 0);
        for (ptrdiff_t row = 0; row < now; row++)
            start_draw(normal, &stream, scale, out + row * VECTORS, layers + row);
        return_stream(streams, 0, stream);
#pragma GCC unroll 1
        for (int v = 1; v < VECTORS; v++) {
            stream = take_stream(streams, v);
            for (ptrdiff_t row = 0; row < now; row++) {
                end = finish_draw(normal, shift, out + row * VECTORS + v - 1, layers + row, end);
                start_draw(normal, &stream, scale, out + row * VECTORS + v, layers + row);
            }
            return_stream(streams, v, stream);
        }
        for (ptrdiff_t row = 0; row < now; row++)
            end = finish_draw(normal, shift, out + row * VECTORS + VECTORS - 1, layers + row, end);

        for (Miss *miss = missed; miss < end; miss++) {
            int first = (int)(miss->target - out) % VECTORS * WIDTH;
            for (unsigned lanes = miss->lanes; lanes; lanes &= lanes - 1) {
                int i = __builtin_ctz(lanes);
                double x = (normal ? normal_leftover : exponential_leftover)(streams, first + i);
                ((double *)miss->target)[i] = shift + scale * x;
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
