/* Vectors of doubles at the build's native width, and the helpers that kernels are written in.
 *
 * A block always has LANES logical lanes, held in VECTORS vectors, so what a lane computes does not
 * depend on the instruction set, and several independent vectors hide each other's latency. */
#ifndef SAFESTOCK_LANES_H
#define SAFESTOCK_LANES_H

#include <stddef.h>
#include <stdint.h>

#if defined(__AVX512F__)
#define WIDTH 8
#elif defined(__AVX2__)
#define WIDTH 4
#else
#define WIDTH 2
#endif

#if defined(__SSE2__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#define LANES 32
#define VECTORS (LANES / WIDTH)
#define INLINE static inline __attribute__((always_inline))

/* Aligned like a double and free to alias one, so any array of doubles can be read as vectors. */
typedef double vec __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));
typedef uint64_t words __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));

#if WIDTH == 8
#include "lanes_avx512.h"
#else
#include "lanes_generic.h"
#endif

INLINE vec load(const double *source) { return *(const vec *)source; }
INLINE void store(double *target, vec x) { *(vec *)target = x; }
INLINE double lane(vec x, int i) { return x[i]; }
INLINE vec vabs(vec x) { return (vec)((words)x & (UINT64_MAX >> 1)); }
INLINE vec positive_part(vec x) { return vmax(x, splat(0.0)); }
INLINE mask less(vec a, vec b) { return greater(b, a); }
INLINE mask at_most(vec a, vec b) { return at_least(b, a); }
INLINE int any_lane(mask m) { return mask_bits(m) != 0; }

/* Adding 1.5 * 2^52 leaves the nearest whole number in the low bits, for |x| < 2^51. */
#define ROUNDER 0x1.8p52

INLINE vec vround(vec x) { return (x + ROUNDER) - ROUNDER; }

INLINE vec vfloor(vec x)
{
    vec nearest = vround(x);
    return nearest - keep(greater(nearest, x), splat(1.0));
}

/* The nearest whole numbers, which must not be negative, as offsets into a table. */
INLINE words to_offsets(vec x) { return (words)(x + ROUNDER) - (words)splat(ROUNDER); }

/* Plain loads: the gather instructions take several times as long on processors with the
 * microcode against Downfall, and gain little on the rest. */
INLINE vec look_up(const double *table, const uint64_t *offsets)
{
#define AT(i) table[offsets[i]]
#if WIDTH == 8
    return (vec){AT(0), AT(1), AT(2), AT(3), AT(4), AT(5), AT(6), AT(7)};
#elif WIDTH == 4
    return (vec){AT(0), AT(1), AT(2), AT(3)};
#else
    return (vec){AT(0), AT(1)};
#endif
#undef AT
}

INLINE vec gather_at(const double *table, words offsets)
{
    uint64_t spilled[WIDTH] __attribute__((aligned(8 * WIDTH)));
#if WIDTH == 8 /* a load from the upper half of a fresh 512-bit store would stall */
    _mm256_store_si256((__m256i *)spilled, _mm512_castsi512_si256((__m512i)offsets));
    _mm256_store_si256((__m256i *)spilled + 1, _mm512_extracti64x4_epi64((__m512i)offsets, 1));
#else
    *(words *)spilled = offsets;
#endif
    __asm__("" : "+m"(spilled)); /* reloading from memory beats extracting from the register */
    return look_up(table, spilled);
}

INLINE vec gather(const double *table, vec index) { return gather_at(table, to_offsets(index)); }

INLINE vec lane_numbers(int vector)
{
    vec numbers = splat(0.0);
    for (int i = 0; i < WIDTH; i++) numbers[i] = vector * WIDTH + i;
    return numbers;
}

/* Each lane's fixed share of `count` paths: taking the first to finish would favour short ones. */
INLINE vec lane_quota(int64_t count, int vector)
{
    mask extra = less(lane_numbers(vector), splat((double)(count % LANES)));
    return (double)(count / LANES) + keep(extra, splat(1.0));
}

INLINE void scatter(double *table, vec index, vec x, mask m)
{
    for (unsigned bits = mask_bits(m); bits; bits &= bits - 1) {
        int i = __builtin_ctz(bits);
        table[(ptrdiff_t)index[i]] = x[i];
    }
}

/* The first address in `storage` on a cache line's edge; up to 7 doubles are skipped. */
INLINE vec *aligned_vectors(double *storage)
{
    return (vec *)(storage + (-(uintptr_t)storage & 63) / sizeof(double));
}

#endif
