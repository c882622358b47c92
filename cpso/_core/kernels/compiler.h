/* Compiler attributes, CPU detection and a clock. Declared for Cython in compiler.pxd. */
#ifndef CPSO_COMPILER_H
#define CPSO_COMPILER_H

#include <time.h>

typedef double *__restrict cpso_row;
typedef const double *__restrict cpso_const_row;
typedef float *__restrict cpso_float_row;

/* Kernels pass constants, such as a block's width, to inline functions, and rely on their being folded. */
#ifdef _MSC_VER
#define CPSO_ALWAYS_INLINE __forceinline
#else
#define CPSO_ALWAYS_INLINE inline __attribute__((always_inline))
#endif

#if defined(__x86_64__) || defined(_M_X64)
#ifdef _MSC_VER
#include <intrin.h>
#define cpso_cpuid(r, leaf) __cpuidex((int *)r, leaf, 0)
#define cpso_xgetbv(saved) saved = (unsigned)_xgetbv(0)
#else
#include <cpuid.h>
#define cpso_cpuid(r, leaf) __cpuid_count(leaf, 0, r[0], r[1], r[2], r[3])
#define cpso_xgetbv(saved) __asm__ volatile("xgetbv" : "=a"(saved) : "c"(0) : "edx")
#endif
/* The processor must have the instructions, and the operating system must save their registers. */
static inline int cpso_supports(unsigned features, unsigned registers) {
    unsigned r[4], saved;
    cpso_cpuid(r, 0);
    if (r[0] < 7) return 0;
    cpso_cpuid(r, 1);
    if (!(r[2] >> 27 & 1)) return 0;
    cpso_xgetbv(saved);
    cpso_cpuid(r, 7);
    return (saved & registers) == registers && (r[1] & features) == features;
}
#else
#define cpso_supports(features, registers) 0
#endif
#define cpso_has_avx2() cpso_supports(0x20u, 0x06u)
#define cpso_has_avx512() cpso_supports(0xD0030020u, 0xE6u) /* F, DQ, CD, BW and VL */

static inline long long cpso_milliseconds(void) {
#ifdef _WIN32
    return clock() * 1000LL / CLOCKS_PER_SEC;
#else
    struct timespec now;
#ifdef CLOCK_MONOTONIC_COARSE
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
#else
    clock_gettime(CLOCK_MONOTONIC, &now);
#endif
    return now.tv_sec * 1000LL + now.tv_nsec / 1000000;
#endif
}

#endif
