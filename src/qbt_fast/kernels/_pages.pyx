"""Check pages of a file against their CRC-32, and unpack stored notes."""

from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memcpy

cdef enum:
    SLICES = 16
    NO_PITCH = 255

# TABLES[k][b] is the remainder of byte b followed by k zero bytes.
cdef uint32_t TABLES[SLICES][256]


cdef void fill_tables() noexcept:
    cdef uint32_t remainder
    cdef int byte, k
    for byte in range(256):
        remainder = byte
        for k in range(8):
            remainder = (remainder >> 1) ^ (0xEDB88320U if remainder & 1 else 0U)
        TABLES[0][byte] = remainder
    for k in range(1, SLICES):
        for byte in range(256):
            TABLES[k][byte] = (TABLES[k - 1][byte] >> 8) ^ TABLES[0][TABLES[k - 1][byte] & 255]


fill_tables()


cdef uint32_t crc32(const uint8_t* data, int64_t size) noexcept nogil:
    cdef uint32_t state = 0xFFFFFFFFU, rest
    cdef int k
    while size >= SLICES:
        rest = 0
        for k in range(4, SLICES):
            rest ^= TABLES[SLICES - 1 - k][data[k]]
        for k in range(4):
            rest ^= TABLES[SLICES - 1 - k][data[k] ^ ((state >> (8 * k)) & 255)]
        state = rest
        data += SLICES
        size -= SLICES
    for k in range(size):
        state = (state >> 8) ^ TABLES[0][(state ^ data[k]) & 255]
    return ~state


def check(
    const uint8_t[::1] data,
    int64_t page_size,
    const uint32_t[::1] sums,
    uint8_t[::1] checked,
    const int64_t[::1] firsts,
    const int64_t[::1] stops,
):
    """Whether the pages under these byte ranges are sound. Marks them, and skips marked ones."""
    cdef Py_ssize_t k
    cdef int64_t page, start, size = data.shape[0]
    with nogil:
        for k in range(firsts.shape[0]):
            if not 0 <= firsts[k] <= stops[k] <= size:
                with gil:
                    return False
            for page in range(firsts[k] // page_size, (stops[k] + page_size - 1) // page_size):
                if checked[page]:
                    continue
                start = page * page_size
                if crc32(&data[start], min(page_size, size - start)) != sums[page]:
                    with gil:
                        return False
                checked[page] = 1
    return True


def unpack_notes(
    const uint8_t[:, ::1] notes,
    const int64_t[::1] firsts,
    const int64_t[::1] stops,
    double[::1] onsets,
    float[::1] durations,
    float[::1] pitches,
):
    """Copy ranges of note records into three arrays. A pitch takes one byte or a float32."""
    cdef Py_ssize_t k, note, filled = 0, size = notes.shape[1]
    cdef const uint8_t* record
    with nogil:
        for k in range(firsts.shape[0]):
            for note in range(firsts[k], stops[k]):
                record = &notes[note, 0]
                memcpy(&onsets[filled], record, 8)
                memcpy(&durations[filled], record + 8, 4)
                if size == 16:
                    memcpy(&pitches[filled], record + 12, 4)
                else:
                    pitches[filled] = NAN if record[12] == NO_PITCH else <float>record[12]
                filled += 1
