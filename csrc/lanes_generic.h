/* The width-dependent helpers of lanes.h for AVX2, SSE2, NEON and any other 128-bit unit. */

#if WIDTH == 4
#define X86(operation) _mm256_##operation##_pd
#elif defined(__SSE2__)
#define X86(operation) _mm_##operation##_pd
#endif

/* 32-bit elements, because GCC turns logic on 64-bit comparisons into scalar code under SSE2. */
typedef int32_t mask __attribute__((vector_size(8 * WIDTH), aligned(8), may_alias));

INLINE vec keep(mask m, vec x) { return (vec)(m & (mask)x); }
INLINE vec drop(mask m, vec x) { return (vec)(~m & (mask)x); }
INLINE vec add_where(mask m, vec x, vec step) { return x + keep(m, step); }

#if WIDTH == 4

INLINE vec splat(double x) { return _mm256_set1_pd(x); }
INLINE mask greater(vec a, vec b) { return (mask)_mm256_cmp_pd(a, b, _CMP_GT_OQ); }
INLINE mask at_least(vec a, vec b) { return (mask)_mm256_cmp_pd(a, b, _CMP_GE_OQ); }
INLINE mask equal(vec a, vec b) { return (mask)_mm256_cmp_pd(a, b, _CMP_EQ_OQ); }
INLINE vec where(mask m, vec a, vec b) { return _mm256_blendv_pd(b, a, (vec)m); }
INLINE int count_lanes(mask m) { return __builtin_popcount(_mm256_movemask_pd((vec)m)); }

INLINE int append(double *target, mask m, vec x)
{
    /* Row m lists the set bits of m, each as the two 32-bit halves of its lane. */
#define HALVES(i) (2 * i | (uint64_t)(2 * i + 1) << 32)
#define ORDER(a, b, c, d) {HALVES(a), HALVES(b), HALVES(c), HALVES(d)}
    static const uint64_t order[16][4] __attribute__((aligned(32))) = {
        ORDER(0, 0, 0, 0), ORDER(0, 0, 0, 0), ORDER(1, 0, 0, 0), ORDER(0, 1, 0, 0),
        ORDER(2, 0, 0, 0), ORDER(0, 2, 0, 0), ORDER(1, 2, 0, 0), ORDER(0, 1, 2, 0),
        ORDER(3, 0, 0, 0), ORDER(0, 3, 0, 0), ORDER(1, 3, 0, 0), ORDER(0, 1, 3, 0),
        ORDER(2, 3, 0, 0), ORDER(0, 2, 3, 0), ORDER(1, 2, 3, 0), ORDER(0, 1, 2, 3),
    };
    unsigned bits = _mm256_movemask_pd((vec)m);
    *(vec *)target = (vec)_mm256_permutevar8x32_epi32((__m256i)x, *(const __m256i *)order[bits]);
    return __builtin_popcount(bits);
}

#else

INLINE vec splat(double x) { return (vec){x, x}; }

#ifdef __aarch64__
INLINE vec where(mask m, vec a, vec b) { return vbslq_f64((uint64x2_t)m, a, b); }
#else
INLINE vec where(mask m, vec a, vec b) { return (vec)((m & (mask)a) | (~m & (mask)b)); }
#endif

#ifdef X86
INLINE mask greater(vec a, vec b) { return (mask)_mm_cmpgt_pd(a, b); }
INLINE mask at_least(vec a, vec b) { return (mask)_mm_cmpge_pd(a, b); }
INLINE mask equal(vec a, vec b) { return (mask)_mm_cmpeq_pd(a, b); }
#else
INLINE mask greater(vec a, vec b) { return (mask)(a > b); }
INLINE mask at_least(vec a, vec b) { return (mask)(a >= b); }
INLINE mask equal(vec a, vec b) { return (mask)(a == b); }
#endif

#endif

#ifdef X86
INLINE vec vmax(vec a, vec b) { return X86(max)(a, b); }
INLINE vec vmin(vec a, vec b) { return X86(min)(a, b); }
INLINE vec vsqrt(vec x) { return X86(sqrt)(x); }
INLINE unsigned mask_bits(mask m) { return X86(movemask)((vec)m); }
#else
/* As on x86, these give b if either is NaN. Neither NEON's fmax nor its fmaxnm would. */
INLINE vec vmax(vec a, vec b) { return where(greater(a, b), a, b); }
INLINE vec vmin(vec a, vec b) { return where(greater(b, a), a, b); }
#ifdef __aarch64__
INLINE vec vsqrt(vec x) { return vsqrtq_f64(x); }
INLINE unsigned mask_bits(mask m) { return vaddvq_u64((uint64x2_t)m & (uint64x2_t){1, 2}); }
#else
INLINE vec vsqrt(vec x) { return (vec){__builtin_sqrt(x[0]), __builtin_sqrt(x[1])}; }
INLINE unsigned mask_bits(mask m) { return (m[0] & 1) | (m[2] & 2); }
#endif
#endif

#if WIDTH == 2
/* Neither SSE2 nor ARM has an instruction that counts the bits of an ordinary register. */
INLINE int count_lanes(mask m) { return mask_bits(m) - (mask_bits(m) >> 1); }

INLINE int append(double *target, mask m, vec x)
{
    target[0] = x[0];
    target[mask_bits(m) & 1] = x[1];
    return count_lanes(m);
}
#endif
