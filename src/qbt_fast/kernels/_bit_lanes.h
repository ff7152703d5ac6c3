/* Operations on a vector of floats that go by their bits, which x86 does sooner or on more ports. */
#ifndef QBT_BIT_LANES_H
#define QBT_BIT_LANES_H

#include "_lanes.h"

#if defined(QBT_AVX2)
#define higher(a, b) \
    _mm256_castsi256_ps(_mm256_max_epi32(_mm256_castps_si256(a), _mm256_castps_si256(b)))
#define negative_or(a, b) _mm256_blendv_ps(b, a, a)
#else
#define higher maximum
#define negative_or(a, b) choose(less(a, splat(0)), a, b)
#endif

#endif
