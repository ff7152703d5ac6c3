"""What the processor, and the system on it, can run."""

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GNUC__)
    #include <cpuid.h>
    /* Whether the processor has these features, and the system saves these registers. Not
     * `__builtin_cpu_supports`, which needs a run-time library that Zig does not have. */
    static int qbt_has(unsigned features, unsigned registers) {
        unsigned a, b, c, d;
        if (!__get_cpuid(1, &a, &b, &c, &d) || !(c & bit_OSXSAVE) || !(c & bit_AVX)) return 0;
        __asm__ volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
        if ((a & registers) != registers) return 0;
        return __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & features) == features;
    }
    #define QBT_HAS_SSE2 1
    #define QBT_HAS_AVX2 qbt_has(bit_AVX2, 0x06)
    #define QBT_HAS_AVX512 qbt_has(bit_AVX512F | bit_AVX512BW | bit_AVX512DQ | bit_AVX512VL, 0xE6)
    #else
    #define QBT_HAS_SSE2 0
    #define QBT_HAS_AVX2 0
    #define QBT_HAS_AVX512 0
    #endif
    #if defined(__aarch64__)
    #define QBT_HAS_NEON 1
    #else
    #define QBT_HAS_NEON 0
    #endif
    """
    const bint QBT_HAS_SSE2, QBT_HAS_AVX2, QBT_HAS_AVX512, QBT_HAS_NEON


def instruction_sets():
    """Whether each vector instruction set can be used here."""
    return {
        "sse2": QBT_HAS_SSE2,
        "neon": QBT_HAS_NEON,
        "avx2": QBT_HAS_AVX2,
        "avx512": QBT_HAS_AVX512,
    }
