# Lane operations on signed 16-bit integers.

from libc.stdint cimport int16_t

from qbt_fast.kernels._byte_lanes cimport octet_table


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
    # Each index is 0xF00 plus a number under 16, and the table's last entry is 0.
    shorts look_up_shorts(octet_table table, const int16_t* indices)
