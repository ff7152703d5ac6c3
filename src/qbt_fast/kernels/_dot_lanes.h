/* Dot products of 16-bit integers, summed in a vector of LANES 32-bit integers. */
#ifndef QBT_DOT_LANES_H
#define QBT_DOT_LANES_H

#include "_short_lanes.h"

QBT_INLINE int32_t two_shorts(const int16_t *source) {
    int32_t pair;
    memcpy(&pair, source, sizeof pair);
    return pair;
}

#if defined(X86)
typedef octets dots;
QBT_INLINE dots add_products(dots sums, const int16_t *pair, const int16_t *weights) {
    shorts both_inputs = X86(set1_epi32)(two_shorts(pair));
    return X86(add_epi32)(sums, X86(madd_epi16)(both_inputs, load_shorts(weights)));
}

#elif defined(QBT_NEON)
typedef int32x4_t dots;
QBT_INLINE dots add_products(dots sums, const int16_t *pair, const int16_t *weights) {
    shorts x = vreinterpretq_s16_s32(vdupq_n_s32(two_shorts(pair))), w = load_shorts(weights);
    dots low = vmull_s16(vget_low_s16(x), vget_low_s16(w));
    return vaddq_s32(sums, vpaddq_s32(low, vmull_high_s16(x, w)));
}

#else
typedef int32_t dots;
QBT_INLINE dots add_products(dots sums, const int16_t *pair, const int16_t *weights) {
    /* Unsigned, so that it wraps as the vectors do. */
    uint32_t first = (uint32_t)(pair[0] * weights[0]), second = (uint32_t)(pair[1] * weights[1]);
    return (dots)((uint32_t)sums + first + second);
}
#endif

QBT_INLINE dots load_dots(const int32_t *source) {
    dots value;
    memcpy(&value, source, sizeof value);
    return value;
}

QBT_INLINE void store_dots(int32_t *target, dots value) { memcpy(target, &value, sizeof value); }

#endif
