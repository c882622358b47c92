/* Whether this thread computes as C does by default: no traps, rounding to nearest, and subnormal numbers kept.
 * Then a callback needs no change of settings, which would take longer than a quick objective does. */
#if defined(__x86_64__) || defined(_M_X64)
#include <xmmintrin.h>
#endif

static inline int cpso_computes_by_default(void) {
#if defined(__x86_64__) && defined(__GNUC__)
    unsigned short x87;
    __asm__ volatile("fnstcw %0" : "=m"(x87));
    return (_mm_getcsr() & ~0x3fu) == 0x1f80 && (x87 & 0xc3f) == 0x3f;
#elif defined(_M_X64)
    return (_mm_getcsr() & ~0x3fu) == 0x1f80;
#elif defined(__aarch64__) && defined(__GNUC__)
    unsigned long long control;
    __asm__ volatile("mrs %0, fpcr" : "=r"(control));
    return control == 0;
#else
    return 0;
#endif
}
