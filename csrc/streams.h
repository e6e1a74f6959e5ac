/* One SFC64 generator (Doty-Humphrey's, as in numpy.random.SFC64) for each logical lane. */
#ifndef SAFESTOCK_STREAMS_H
#define SAFESTOCK_STREAMS_H

#include "lanes.h"

typedef struct {
    uint64_t a[LANES], b[LANES], c[LANES], counter[LANES];
} __attribute__((aligned(64))) Streams;

/* The lanes of one vector, held in registers while a loop runs. */
typedef struct {
    words a, b, c, counter;
} VectorStream;

#define SFC64_STEP(a, b, c, counter, out) \
    (out = a + b + counter, counter += 1, a = b ^ (b >> 11), b = c + (c << 3), \
     c = ((c << 24) | (c >> 40)) + out)

INLINE VectorStream take_stream(const Streams *s, int vector)
{
    int i = vector * WIDTH;
    return (VectorStream){*(const words *)&s->a[i], *(const words *)&s->b[i],
                          *(const words *)&s->c[i], *(const words *)&s->counter[i]};
}

INLINE void return_stream(Streams *s, int vector, VectorStream stream)
{
    int i = vector * WIDTH;
    *(words *)&s->a[i] = stream.a;
    *(words *)&s->b[i] = stream.b;
    *(words *)&s->c[i] = stream.c;
    *(words *)&s->counter[i] = stream.counter;
}

INLINE words next_words(VectorStream *s)
{
    words out;
    SFC64_STEP(s->a, s->b, s->c, s->counter, out);
    return out;
}

INLINE uint64_t next_lane_word(Streams *s, int i)
{
    uint64_t out;
    SFC64_STEP(s->a[i], s->b[i], s->c[i], s->counter[i], out);
    return out;
}

/* The top 52 bits as a number in [1, 2). */
INLINE vec one_to_two(words bits) { return (vec)((bits >> 12) | (words)splat(1.0)); }

/* The midpoints of 2^52 equal cells, so never 0 or 1. */
INLINE vec next_uniform(VectorStream *s) { return one_to_two(next_words(s)) - (1.0 - 0x1p-53); }

INLINE double next_lane_uniform(Streams *s, int i)
{
    return ((double)(int64_t)(next_lane_word(s, i) >> 12) + 0.5) * 0x1p-52;
}

/* SplitMix64's output function (Steele, Lea and Flood 2014): a bijection that mixes every bit. */
INLINE uint64_t mix(uint64_t x)
{
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
    x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
    return x ^ (x >> 31);
}

/* `seed` holds the two words of the run's key and the block's number. Under one key, each block,
 * purpose and lane starts from a different state, and the counter keeps them 2^64 steps apart. */
static inline void open_streams(Streams *s, const uint64_t *seed, unsigned purpose)
{
    uint64_t block = mix(seed[0] ^ mix(seed[2]));
    for (int i = 0; i < LANES; i++) {
        s->a[i] = block;
        s->b[i] = mix(seed[1] + ((uint64_t)purpose * LANES + i) * 0x9e3779b97f4a7c15);
        s->c[i] = mix(s->a[i] + s->b[i]);
        s->counter[i] = 1;
    }
    for (int v = 0; v < VECTORS; v++) {
        VectorStream stream = take_stream(s, v);
        for (int round = 0; round < 12; round++) next_words(&stream);
        return_stream(s, v, stream);
    }
}

#endif
