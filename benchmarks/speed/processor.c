/* Two loops that time the processor itself. The empty `asm`s keep every addition in. */
#include <immintrin.h>

#define EIGHT_TIMES(s) s s s s s s s s

/* Eight additions a round, each waiting one cycle for the last. */
void chain(long rounds) {
    long sum = 0, step = 1;
    __asm__("" : "+r"(step));
    while (rounds--) {
        EIGHT_TIMES(sum += step; __asm__ volatile("" : "+r"(sum));)
    }
}

/* Eight vector additions a round, none of which waits for another. */
#define ADD(sum) sum = _mm256_add_epi8(sum, step); __asm__ volatile("" : "+x"(sum));
void burst(long rounds) {
    __m256i step = _mm256_set1_epi8(1), a = step, b = a, c = a, d = a, e = a, f = a, g = a, h = a;
    while (rounds--) {
        ADD(a) ADD(b) ADD(c) ADD(d) ADD(e) ADD(f) ADD(g) ADD(h)
    }
}
