"""Check pages of a file against their CRC-32, and copy scattered rows out of it."""

from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memcpy

cdef extern from * nogil:
    """
    #ifdef __GNUC__
    #define prefetch(address) __builtin_prefetch(address)
    #else
    #define prefetch(address) ((void)(address))
    #endif
    """
    void prefetch(const void* address)

cdef enum:
    CACHE_LINE = 64
    # Ranges lie far apart, so each is asked for this many ranges early, up to so many bytes.
    AHEAD = 2
    MOST_FETCHED = 2048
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


cdef inline void fetch_ahead(
    const uint8_t[:, ::1] rows, const int64_t[::1] firsts, const int64_t[::1] stops, Py_ssize_t k
) noexcept nogil:
    cdef int64_t offset = 0, size
    if k + AHEAD < firsts.shape[0]:
        size = min((stops[k + AHEAD] - firsts[k + AHEAD]) * rows.shape[1], MOST_FETCHED)
        while offset < size:
            prefetch(&rows[firsts[k + AHEAD], 0] + offset)
            offset += CACHE_LINE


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
            fetch_ahead(notes, firsts, stops, k)
            for note in range(firsts[k], stops[k]):
                record = &notes[note, 0]
                memcpy(&onsets[filled], record, 8)
                memcpy(&durations[filled], record + 8, 4)
                if size == 16:
                    memcpy(&pitches[filled], record + 12, 4)
                else:
                    pitches[filled] = NAN if record[12] == NO_PITCH else <float>record[12]
                filled += 1


def copy_rows(
    const uint8_t[:, ::1] rows,
    const int64_t[::1] firsts,
    const int64_t[::1] stops,
    uint8_t[:, ::1] out,
):
    """Copy ranges of rows into `out`, end to end."""
    cdef Py_ssize_t k, filled = 0
    with nogil:
        for k in range(firsts.shape[0]):
            fetch_ahead(rows, firsts, stops, k)
            if stops[k] > firsts[k]:
                memcpy(&out[filled, 0], &rows[firsts[k], 0], (stops[k] - firsts[k]) * rows.shape[1])
                filled += stops[k] - firsts[k]
