# Lane operations on signed 16-bit integers.

from libc.stdint cimport int16_t


cdef extern from "_short_lanes.h" nogil:
    const int SHORT_LANES

    # Opaque: use the functions below, never an operator.
    ctypedef short shorts

    shorts repeat_short(int16_t value)
    shorts load_shorts(const int16_t* source)
    void store_shorts(int16_t* target, shorts value)
    # It wraps, so the caller bounds its sums.
    shorts add_shorts(shorts a, shorts b)
    shorts larger(shorts a, shorts b)
