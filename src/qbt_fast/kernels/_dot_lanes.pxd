# Dot products of 16-bit integers, with one 32-bit sum in each lane.

from libc.stdint cimport int16_t, int32_t


cdef extern from "_dot_lanes.h" nogil:
    const int LANES

    # Opaque: use the functions below, never an operator.
    ctypedef int dots

    dots load_dots(const int32_t* source)
    void store_dots(int32_t* target, dots value)
    # Lane k gains pair[0] * weights[2 * k] + pair[1] * weights[2 * k + 1].
    dots add_products(dots sums, const int16_t* pair, const int16_t* weights)
