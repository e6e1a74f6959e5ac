/* Vector log and exp. Each has a relative error below 5e-16 over the range stated with it. */
#ifndef SAFESTOCK_ELEMENTARY_H
#define SAFESTOCK_ELEMENTARY_H

#include "lanes.h"

/* log 2 in two parts; the first has so few bits that its product with an exponent is exact. */
#define LOG2_HIGH 0x1.62e42fee00000p-1
#define LOG2_LOW 0x1.a39ef35793c76p-33

/* For finite x >= 2^-1022. With x = 2^k (1 + f) and s = f / (2 + f), log(1 + f) = 2 atanh s. */
INLINE vec vlog(vec x)
{
    const words one = (words)splat(1.0), root_half = (words)splat(0x1.6a09e667f3bcdp-1);
    words biased = ((words)x + (one - root_half)) >> 52;
    vec k = (vec)(biased | (words)splat(0x1p52)) - (0x1p52 + 1023.0);
    vec f = (vec)((words)x - (biased << 52) + one) - 1.0;
    vec s = f / (2.0 + f), z = s * s, zz = z * z;
    vec even = 2.0 / 3 + zz * (2.0 / 7 + zz * (2.0 / 11 + zz * (2.0 / 15 + zz * (2.0 / 19))));
    vec odd = 2.0 / 5 + zz * (2.0 / 9 + zz * (2.0 / 13 + zz * (2.0 / 17 + zz * (2.0 / 21))));
    return k * LOG2_HIGH + (f - (s * (f - z * (even + z * odd)) - k * LOG2_LOW));
}

/* For x > -1. The second term restores what rounding 1 + x lost. */
INLINE vec vlog1p(vec x)
{
    vec sum = 1.0 + x;
    return vlog(sum) + (x - (sum - 1.0)) / sum;
}

/* Splits e^x, -708 <= x <= 709, into *power times (1 + the returned value). */
INLINE vec reduced_exp(vec x, vec *power)
{
    vec shifted = x * 0x1.71547652b82fep0 + ROUNDER, k = shifted - ROUNDER;
    vec r = (x - k * LOG2_HIGH) - k * LOG2_LOW, z = r * r;
    vec even = 1.0 / 2 + z * (1.0 / 24 + z * (1.0 / 720 + z * (1.0 / 40320
             + z * (1.0 / 3628800 + z * (1.0 / 479001600)))));
    vec odd = 1.0 / 6 + z * (1.0 / 120 + z * (1.0 / 5040 + z * (1.0 / 362880
            + z * (1.0 / 39916800 + z * (1.0 / 6227020800)))));
    *power = (vec)(((words)shifted + 1023) << 52);
    return r + z * (even + r * odd);
}

INLINE vec exp_range(vec x) { return vmin(vmax(x, splat(-708.0)), splat(709.0)); }

/* For -708 <= x <= 709. Below that it gives 0, never a slow subnormal; above it, e^709. */
INLINE vec vexp(vec x)
{
    vec power, excess = reduced_exp(exp_range(x), &power);
    return drop(less(x, splat(-708.0)), power * (1.0 + excess));
}

/* For x <= 709. */
INLINE vec vexpm1(vec x)
{
    vec power, excess = reduced_exp(exp_range(vmax(x, splat(-50.0))), &power);
    return power * excess + (power - 1.0);
}

#endif
