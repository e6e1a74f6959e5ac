/* The width-dependent helpers of lanes.h for AVX-512, where masks have registers of their own. */

typedef __mmask8 mask;

INLINE vec splat(double x) { return _mm512_set1_pd(x); }
INLINE vec vmax(vec a, vec b) { return _mm512_max_pd(a, b); }
INLINE vec vmin(vec a, vec b) { return _mm512_min_pd(a, b); }
INLINE vec vsqrt(vec x) { return _mm512_sqrt_pd(x); }

INLINE mask greater(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_GT_OQ); }
INLINE mask at_least(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_GE_OQ); }
INLINE mask equal(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ); }
INLINE unsigned mask_bits(mask m) { return m; }
INLINE int count_lanes(mask m) { return __builtin_popcount(m); }

INLINE vec where(mask m, vec a, vec b) { return _mm512_mask_blend_pd(m, b, a); }
INLINE vec keep(mask m, vec x) { return _mm512_maskz_mov_pd(m, x); }
INLINE vec drop(mask m, vec x) { return _mm512_mask_mov_pd(x, m, _mm512_setzero_pd()); }
INLINE vec add_where(mask m, vec x, vec step) { return _mm512_mask_add_pd(x, m, x, step); }

INLINE int append(double *target, mask m, vec x)
{
    _mm512_storeu_pd(target, _mm512_maskz_compress_pd(m, x));
    return __builtin_popcount(m);
}
