"""Sample note lines at so many frames to each line's median note, whatever its written tempo."""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memcpy

cdef enum:
    # Intervals are counted in quarters of an octave, from 2 ** -8 to 2 ** 8 seconds.
    BINS = 64


cdef inline Py_ssize_t _bin(float seconds) noexcept nogil:
    cdef int32_t bits
    memcpy(&bits, &seconds, 4)
    # Half a bin is added, so that round lengths lie inside a bin and not on its edge.
    return min(max(((bits + (1 << 20)) >> 21) - 4 * (127 - 8), 0), BINS - 1)


cdef double _median_interval(const double* onsets, Py_ssize_t notes) noexcept nogil:
    """The mean of the intervals in the bin that holds the median one."""
    cdef int64_t counts[BINS]
    cdef double totals[BINS]
    cdef Py_ssize_t k, each, below = 0
    for k in range(BINS):
        counts[k], totals[k] = 0, 0
    for each in range(notes - 1):
        k = _bin(<float>(onsets[each + 1] - onsets[each]))
        counts[k] += 1
        totals[k] += onsets[each + 1] - onsets[each]
    for k in range(BINS):
        below += counts[k]
        if counts[k] and 2 * below >= notes - 1:
            return totals[k] / counts[k]
    return 1


def count_frames(
    const double[::1] onsets,
    const int64_t[::1] starts,
    double per_note,
    double longest,
    int64_t[::1] counts,
):
    """Write how many frames each note has until the next one.

    The line's median interval has `per_note` frames, its last note twice that, and no note more
    than `longest` times that.
    """
    cdef Py_ssize_t line, note, stop
    cdef double scale, position, span
    cdef int64_t done
    with nogil:
        for line in range(starts.shape[0] - 1):
            stop = starts[line + 1]
            if stop == starts[line]:
                continue
            scale = 1 / _median_interval(&onsets[starts[line]], stop - starts[line])
            position, done = 0.499, 0
            for note in range(starts[line], stop):
                span = (onsets[note + 1] - onsets[note]) * scale if note + 1 < stop else 2
                position += per_note * min(span, longest)
                counts[note] = <int64_t>position - done
                done += counts[note]
