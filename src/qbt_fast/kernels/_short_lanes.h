/* Operations on a vector of signed 16-bit integers. */
#ifndef QBT_SHORT_LANES_H
#define QBT_SHORT_LANES_H

#include "_byte_lanes.h"

#if defined(X86)
#define SHORT_LANES (BYTE_LANES / 2)
typedef octets shorts;
#define repeat_short(a) X86(set1_epi16)((short)(a))
#define add_shorts X86(add_epi16)
#define larger X86(max_epi16)

#elif defined(QBT_NEON)
#define SHORT_LANES 8
typedef int16x8_t shorts;
#define repeat_short vdupq_n_s16
#define add_shorts vaddq_s16
#define larger vmaxq_s16

#else
#define SHORT_LANES 1
typedef int16_t shorts;
#define repeat_short(a) ((int16_t)(a))
QBT_INLINE shorts add_shorts(shorts a, shorts b) { return (shorts)(a + b); }
QBT_INLINE shorts larger(shorts a, shorts b) { return a > b ? a : b; }
#endif

QBT_INLINE shorts load_shorts(const int16_t *source) {
    shorts value;
    memcpy(&value, source, sizeof value);
    return value;
}

QBT_INLINE void store_shorts(int16_t *target, shorts value) {
    memcpy(target, &value, sizeof value);
}

#endif
