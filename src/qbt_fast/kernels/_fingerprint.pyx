"""Match binary fingerprints: global ones by Hamming distance, sequences along straight paths."""

from libc.stdint cimport int16_t, int32_t, uint64_t
from libc.string cimport memset

# Nothing here is laid out in lanes, but the builds for wider vectors also count bits faster.
from qbt_fast.kernels._lanes cimport LANES

cdef enum:
    MOST_STEPS = 128
    MOST_OFFSETS = 4 * MOST_STEPS


cdef inline int popcount(uint64_t word) noexcept nogil:
    # Compilers know this sequence, and use the processor's instruction where there is one.
    word -= (word >> 1) & 0x5555555555555555ULL
    word = (word & 0x3333333333333333ULL) + ((word >> 2) & 0x3333333333333333ULL)
    word = (word + (word >> 4)) & 0x0F0F0F0F0F0F0F0FULL
    return <int>((word * 0x0101010101010101ULL) >> 56)


def nearest_variants(
    const uint64_t[:, ::1] variants,
    const uint64_t[:, ::1] global_prints,
    int32_t[::1] differences,
    int32_t[::1] chosen,
):
    """For each global fingerprint, the least Hamming distance to a variant, and which that is."""
    cdef Py_ssize_t words = variants.shape[1], row, variant, k
    cdef int count, fewest
    if global_prints.shape[1] != words:
        raise ValueError("the fingerprints differ in length")
    with nogil:
        for row in range(global_prints.shape[0]):
            fewest = 64 * words + 1
            for variant in range(variants.shape[0]):
                count = 0
                for k in range(words):
                    count += popcount(variants[variant, k] ^ global_prints[row, k])
                if count < fewest:
                    fewest = count
                    chosen[row] = variant
            differences[row] = fewest


def best_paths(
    const uint64_t[:, ::1] variants,
    const int32_t[::1] chosen,
    const uint64_t[:, ::1] fingerprints,
    const int32_t[:, ::1] paths,
    int32_t[:, ::1] out,
):
    """Slide the query's chosen transposition along each fingerprint, at every tempo and offset.

    Step `i` of the query meets step ``offset + paths[path, i]`` of the fingerprint, and earns
    four times the bits that they share beyond chance. Paths rise from 0. A row of `out` gets the
    best total, its path and its offset: the first, among equals.
    """
    cdef Py_ssize_t steps = variants.shape[1], length = fingerprints.shape[1]
    cdef Py_ssize_t row, path, i, j, reach
    cdef int16_t table[MOST_STEPS][MOST_STEPS]
    cdef int16_t totals[MOST_OFFSETS]
    cdef int16_t counts[MOST_STEPS]
    cdef int16_t* line
    cdef int16_t best, count
    cdef uint64_t word
    if not 0 < steps == paths.shape[1] or max(steps, length) > MOST_STEPS:
        raise ValueError("the fingerprints are too long, or the paths do not fit them")
    for path in range(paths.shape[0]):
        if paths[path, steps - 1] + length > MOST_OFFSETS:
            raise ValueError("a path is too steep")
    with nogil:
        for row in range(fingerprints.shape[0]):
            for j in range(length):
                counts[j] = popcount(fingerprints[row, j])
            for i in range(steps):
                word = variants[chosen[row], i]
                count = popcount(word)
                for j in range(length):
                    table[i][j] = 4 * popcount(word & fingerprints[row, j])
                for j in range(length):
                    table[i][j] -= <int16_t>(count * counts[j]) >> 4
            for path in range(paths.shape[0]):
                reach = paths[path, steps - 1]
                memset(totals, 0, sizeof(totals))
                for i in range(steps):
                    line = totals + reach - paths[path, i]
                    for j in range(length):
                        line[j] += table[i][j]
                best = totals[0]
                for j in range(reach + length):
                    best = max(best, totals[j])
                if path == 0 or best > out[row, 0]:
                    j = 0
                    while totals[j] != best:
                        j += 1
                    out[row, 0], out[row, 1], out[row, 2] = best, path, j - reach
