# Lane operations on unsigned bytes: four times the songs of `_lanes.pxd` per instruction.

from libc.stdint cimport int32_t, uint8_t


cdef extern from "_byte_lanes.h" nogil:
    const int BYTE_LANES

    # Opaque: use the functions below, never an operator.
    ctypedef unsigned char octets
    ctypedef unsigned char octet_table
    ctypedef int octet_mask

    octets repeat(uint8_t value)
    octets load_octets(const uint8_t* source)
    void store_octets(uint8_t* target, octets value)

    # Modulo 256.
    octets plus(octets a, octets b)
    octets minus(octets a, octets b)
    # The distance from zero, modulo 256.
    octets magnitude(octets a)
    # Held within 0 to 255.
    octets plus_capped(octets a, octets b)
    octets minus_floored(octets a, octets b)
    octets least(octets a, octets b)
    octets greatest(octets a, octets b)
    # Rounded up.
    octets midpoint(octets a, octets b)
    octet_mask at_most(octets a, octets b)
    octets pick(octet_mask condition, octets if_set, octets otherwise)
    # A table has 16 entries, and an index must be under 16.
    octet_table load_table(const uint8_t* entries)
    octets look_up(octet_table table, octets index)


cdef inline void store_negated(float* scores, octets costs) noexcept nogil:
    cdef uint8_t lanes[64]
    cdef int lane
    store_octets(lanes, costs)
    for lane in range(BYTE_LANES):
        scores[lane] = -<int>lanes[lane]


cdef inline octets past_end(const int32_t* lengths, Py_ssize_t column) noexcept nogil:
    """255 in the lanes whose songs do not have this column, and 0 in the others."""
    cdef uint8_t flags[64]
    cdef int lane
    for lane in range(BYTE_LANES):
        flags[lane] = 255 if lengths[lane] <= <int32_t>column else 0
    return load_octets(flags)
