"""What the processor, and the system on it, can run."""

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GNUC__)
    #define QBT_HAS(feature) __builtin_cpu_supports(feature)
    #else
    #define QBT_HAS(feature) 0
    #endif
    #define QBT_HAS_SSE2 QBT_HAS("sse2")
    #define QBT_HAS_AVX2 QBT_HAS("avx2")
    #define QBT_HAS_AVX512 \
        (QBT_HAS("avx512f") && QBT_HAS("avx512bw") && QBT_HAS("avx512dq") && QBT_HAS("avx512vl"))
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
