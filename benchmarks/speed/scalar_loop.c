/* The recurrence of smith-waterman, one cell at a time: the baseline for the lanes. */
#include <stdint.h>

static inline float larger(float a, float b) { return a > b ? a : b; }

void align_all(const float *query, const float *inverses, int rows, const float *songs,
               const int64_t *starts, int count, const float *costs, float *previous,
               float *scores) {
    const float match = costs[0], threshold = costs[1], mismatch = costs[2], gap = costs[3];
    for (int song = 0; song < count; song++) {
        float best = 0;
        for (int row = 0; row < rows; row++) previous[row] = 0;
        for (int64_t column = starts[song]; column < starts[song + 1]; column++) {
            const float ratio = songs[column], inverse = 1 / ratio;
            float diagonal = 0, above = 0;
            for (int row = 0; row < rows; row++) {
                float quotient = larger(inverse * query[row], ratio * inverses[row]);
                /* Indexing keeps the compiler from branching on what it cannot predict. */
                float gains[2] = {mismatch, match + 1 - quotient};
                float left = previous[row];
                float cell = larger(diagonal + gains[quotient < threshold], left - gap);
                previous[row] = above = larger(larger(cell, costs[4]), above - gap);
                best = larger(best, above);
                diagonal = left;
            }
        }
        scores[song] = best;
    }
}
