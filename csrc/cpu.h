/* The x86-64 level (3: AVX2 and FMA, 4: AVX-512) that both processor and system support, else 0. */
#ifndef SAFESTOCK_CPU_H
#define SAFESTOCK_CPU_H

#ifdef __x86_64__
#include <cpuid.h>

#define HAS_ALL(word, bits) (((word) & (bits)) == (bits))

static int supported_x86_level(void)
{
    unsigned a, b, c, d, saved_registers;
    if (!__get_cpuid(1, &a, &b, &c, &d)) return 0;
    if (!HAS_ALL(c, bit_OSXSAVE | bit_AVX | bit_FMA | bit_F16C | bit_MOVBE | bit_POPCNT)) return 0;
    __asm__("xgetbv" : "=a"(saved_registers), "=d"(d) : "c"(0));
    if (!__get_cpuid(0x80000001, &a, &b, &c, &d) || !HAS_ALL(c, bit_LZCNT)) return 0;
    if (!__get_cpuid_count(7, 0, &a, &b, &c, &d)) return 0;
    if (!HAS_ALL(saved_registers, 0x06) || !HAS_ALL(b, bit_AVX2 | bit_BMI | bit_BMI2)) return 0;
    unsigned avx512 = bit_AVX512F | bit_AVX512DQ | bit_AVX512CD | bit_AVX512BW | bit_AVX512VL;
    return HAS_ALL(saved_registers, 0xe6) && HAS_ALL(b, avx512) ? 4 : 3;
}
#else
static int supported_x86_level(void) { return 0; }
#endif

#endif
