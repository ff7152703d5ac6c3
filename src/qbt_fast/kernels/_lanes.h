/* Operations on a vector of floats, one song per lane. Arithmetic uses C's own operators.
 * The build defines QBT_AVX512, QBT_AVX2, QBT_SSE2 or QBT_NEON; with none there is one lane. */
#ifndef QBT_LANES_H
#define QBT_LANES_H

#include <math.h>
#include <stdint.h>
#include <string.h>

#ifdef _MSC_VER
#define QBT_INLINE static __forceinline
#else
#define QBT_INLINE static inline __attribute__((always_inline))
#endif

#if defined(QBT_AVX512)
#include <immintrin.h>
#define LANES 16
typedef __m512 floats;
typedef __mmask16 mask;
#define splat _mm512_set1_ps
#define minimum _mm512_min_ps
#define maximum _mm512_max_ps
#define absolute _mm512_abs_ps
#define square_root _mm512_sqrt_ps
#define less(a, b) _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ)
#define both(a, b) ((mask)((a) & (b)))
#define choose(m, a, b) _mm512_mask_blend_ps(m, b, a)
#define bit_pattern(a) _mm512_cvtepi32_ps(_mm512_castps_si512(a))
#define load_ints(p) _mm512_cvtepi32_ps(_mm512_loadu_si512(p))
#define load_bytes(p) \
    _mm512_cvtepi32_ps(_mm512_cvtepu8_epi32(_mm_loadu_si128((const __m128i *)(p))))

#elif defined(QBT_AVX2)
#include <immintrin.h>
#define LANES 8
typedef __m256 floats;
typedef __m256 mask;
#define splat _mm256_set1_ps
#define minimum _mm256_min_ps
#define maximum _mm256_max_ps
#define absolute(a) _mm256_andnot_ps(splat(-0.0f), a)
#define square_root _mm256_sqrt_ps
#define less(a, b) _mm256_cmp_ps(a, b, _CMP_LT_OQ)
#define both _mm256_and_ps
#define choose(m, a, b) _mm256_blendv_ps(b, a, m)
#define bit_pattern(a) _mm256_cvtepi32_ps(_mm256_castps_si256(a))
#define load_ints(p) _mm256_cvtepi32_ps(_mm256_loadu_si256((const __m256i *)(p)))
#define load_bytes(p) \
    _mm256_cvtepi32_ps(_mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)(p))))

#elif defined(QBT_SSE2)
#include <emmintrin.h>
#define LANES 4
typedef __m128 floats;
typedef __m128 mask;
#define splat _mm_set1_ps
#define minimum _mm_min_ps
#define maximum _mm_max_ps
#define absolute(a) _mm_andnot_ps(splat(-0.0f), a)
#define square_root _mm_sqrt_ps
#define less _mm_cmplt_ps
#define both _mm_and_ps
QBT_INLINE floats choose(mask m, floats a, floats b) {
    return _mm_or_ps(_mm_and_ps(m, a), _mm_andnot_ps(m, b));
}
#define bit_pattern(a) _mm_cvtepi32_ps(_mm_castps_si128(a))
#define load_ints(p) _mm_cvtepi32_ps(_mm_loadu_si128((const __m128i *)(p)))
QBT_INLINE floats load_bytes(const uint8_t *p) { return (floats){p[0], p[1], p[2], p[3]}; }

#elif defined(QBT_NEON)
#include <arm_neon.h>
#define LANES 4
typedef float32x4_t floats;
typedef uint32x4_t mask;
#define splat vdupq_n_f32
#define minimum vminq_f32
#define maximum vmaxq_f32
#define absolute vabsq_f32
#define square_root vsqrtq_f32
#define less vcltq_f32
#define both vandq_u32
#define choose vbslq_f32
#define bit_pattern(a) vcvtq_f32_s32(vreinterpretq_s32_f32(a))
#define load_ints(p) vcvtq_f32_s32(vld1q_s32(p))
QBT_INLINE floats load_bytes(const uint8_t *p) { return (floats){p[0], p[1], p[2], p[3]}; }

#else
#define LANES 1
typedef float floats;
typedef int mask;
#define splat(a) ((float)(a))
QBT_INLINE floats minimum(floats a, floats b) { return a < b ? a : b; }
QBT_INLINE floats maximum(floats a, floats b) { return a > b ? a : b; }
#define absolute fabsf
#define square_root sqrtf
#define less(a, b) ((a) < (b))
#define both(a, b) ((a) & (b))
QBT_INLINE floats choose(mask m, floats a, floats b) { return m ? a : b; }
QBT_INLINE floats bit_pattern(floats a) {
    int32_t bits;
    memcpy(&bits, &a, sizeof bits);
    return (float)bits;
}
#define load_ints(p) ((float)*(p))
#define load_bytes(p) ((float)*(p))
#endif

QBT_INLINE floats load(const float *source) {
    floats value;
    memcpy(&value, source, sizeof value);
    return value;
}

QBT_INLINE void store(float *target, floats value) { memcpy(target, &value, sizeof value); }

QBT_INLINE void store_ints(int32_t *target, floats value) {
    float lanes[LANES];
    store(lanes, value);
    for (int lane = 0; lane < LANES; lane++) target[lane] = (int32_t)lanes[lane];
}

QBT_INLINE void store_bytes(uint8_t *target, floats value) {
    float lanes[LANES];
    store(lanes, value);
    for (int lane = 0; lane < LANES; lane++) target[lane] = (uint8_t)(int32_t)lanes[lane];
}

/* Exact at powers of two and linear between them, so at most 0.09 too low. */
QBT_INLINE floats rough_log2(floats positive) {
    return bit_pattern(positive) * (1.0f / 8388608.0f) - 127.0f;
}

#endif
