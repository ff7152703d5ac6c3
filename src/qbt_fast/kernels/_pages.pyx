"""Copy scattered rows out of a mapped file."""

from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t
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
    NO_PITCH = 255


cdef inline void fetch_ahead(
    const uint8_t[:, ::1] rows, const int64_t[::1] firsts, const int64_t[::1] stops, Py_ssize_t k
) noexcept nogil:
    cdef int64_t offset = 0, size
    if k + AHEAD < firsts.shape[0]:
        size = min((stops[k + AHEAD] - firsts[k + AHEAD]) * rows.shape[1], MOST_FETCHED)
        while offset < size:
            prefetch(&rows[firsts[k + AHEAD], 0] + offset)
            offset += CACHE_LINE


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
