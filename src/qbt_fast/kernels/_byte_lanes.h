/* Operations on a vector of unsigned bytes, one song per lane. */
#ifndef QBT_BYTE_LANES_H
#define QBT_BYTE_LANES_H

#include "_lanes.h"

#if defined(QBT_AVX512)
#define BYTE_LANES 64
typedef __m512i octets;
typedef __m512i octet_table;
typedef __mmask64 octet_mask;
#define X86(operation) _mm512_##operation
#define load_table(p) _mm512_broadcast_i32x4(_mm_loadu_si128((const __m128i *)(p)))
#define at_most _mm512_cmple_epu8_mask
#define pick(m, a, b) _mm512_mask_blend_epi8(m, b, a)

#elif defined(QBT_AVX2)
#define BYTE_LANES 32
typedef __m256i octets;
typedef __m256i octet_table;
typedef __m256i octet_mask;
#define X86(operation) _mm256_##operation
#define load_table(p) _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)(p)))
#define pick(m, a, b) _mm256_blendv_epi8(b, a, m)

#elif defined(QBT_SSE2)
#define BYTE_LANES 16
typedef __m128i octets;
typedef __m128i octet_mask;
#define X86(operation) _mm_##operation
QBT_INLINE octets pick(octet_mask m, octets a, octets b) {
    return _mm_or_si128(_mm_and_si128(m, a), _mm_andnot_si128(m, b));
}
QBT_INLINE octets magnitude(octets a) {
    return _mm_min_epu8(a, _mm_sub_epi8(_mm_setzero_si128(), a));
}

#elif defined(QBT_NEON)
#define BYTE_LANES 16
typedef uint8x16_t octets;
typedef uint8x16_t octet_table;
typedef uint8x16_t octet_mask;
#define repeat vdupq_n_u8
#define plus vaddq_u8
#define minus vsubq_u8
#define plus_capped vqaddq_u8
#define minus_floored vqsubq_u8
#define least vminq_u8
#define greatest vmaxq_u8
#define midpoint vrhaddq_u8
#define magnitude(a) vreinterpretq_u8_s8(vabsq_s8(vreinterpretq_s8_u8(a)))
#define at_most vcleq_u8
#define pick vbslq_u8
#define load_table vld1q_u8
#define look_up vqtbl1q_u8

#else
#define BYTE_LANES 1
typedef uint8_t octets;
typedef int octet_mask;
#define repeat(a) ((uint8_t)(a))
QBT_INLINE octets plus(octets a, octets b) { return (octets)(a + b); }
QBT_INLINE octets minus(octets a, octets b) { return (octets)(a - b); }
QBT_INLINE octets least(octets a, octets b) { return a < b ? a : b; }
QBT_INLINE octets greatest(octets a, octets b) { return a > b ? a : b; }
QBT_INLINE octets plus_capped(octets a, octets b) { return plus(a, least(b, 255 - a)); }
QBT_INLINE octets minus_floored(octets a, octets b) { return minus(a, least(a, b)); }
QBT_INLINE octets midpoint(octets a, octets b) { return (octets)((a + b + 1) >> 1); }
QBT_INLINE octets magnitude(octets a) { return least(a, minus(0, a)); }
#define at_most(a, b) ((a) <= (b))
QBT_INLINE octets pick(octet_mask m, octets a, octets b) { return m ? a : b; }
#endif

#ifdef X86
#define repeat(a) X86(set1_epi8)((char)(a))
#define plus X86(add_epi8)
#define minus X86(sub_epi8)
#define plus_capped X86(adds_epu8)
#define minus_floored X86(subs_epu8)
#define least X86(min_epu8)
#define greatest X86(max_epu8)
#define midpoint X86(avg_epu8)
#ifndef QBT_AVX512
QBT_INLINE octet_mask at_most(octets a, octets b) { return X86(cmpeq_epi8)(least(a, b), a); }
#endif
#ifndef QBT_SSE2
#define magnitude X86(abs_epi8)
#define look_up X86(shuffle_epi8)
#endif
#endif

QBT_INLINE octets load_octets(const uint8_t *source) {
    octets value;
    memcpy(&value, source, sizeof value);
    return value;
}

QBT_INLINE void store_octets(uint8_t *target, octets value) {
    memcpy(target, &value, sizeof value);
}

#ifndef look_up /* No byte shuffle: one lane at a time. */
typedef const uint8_t *octet_table;
#define load_table(p) (p)
QBT_INLINE octets look_up(octet_table table, octets index) {
    uint8_t lanes[BYTE_LANES];
    store_octets(lanes, index);
    for (int lane = 0; lane < BYTE_LANES; lane++) lanes[lane] = table[lanes[lane]];
    return load_octets(lanes);
}
#endif

#endif
