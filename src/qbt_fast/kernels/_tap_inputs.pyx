"""The loop that prepares songs for the tempo-following kernel."""

from libc.math cimport exp, log
from libc.stdint cimport int64_t


cdef inline double mean_log_interval(const double* onsets, Py_ssize_t count) noexcept nogil:
    cdef double total = 0, product = 1
    cdef Py_ssize_t note
    for note in range(1, count):
        # One logarithm serves many notes.
        product *= <float>(onsets[note] - onsets[note - 1])
        if not 1e-200 < product < 1e200:
            total, product = total + log(product), 1
    return (total + log(product)) / (count - 1)


def describe_notes(
    const int64_t[::1] starts,
    const double[::1] onsets,
    const float[::1] durations,
    const int64_t[::1] out_starts,
    float[:, ::1] out,
):
    """For each note: the interval before it, the mean log interval, its number, the note count.

    Rows beyond a line's notes go round it again, after its last note or two typical intervals.
    """
    cdef Py_ssize_t line, first, count, position, note, row
    cdef float typical, turn
    with nogil:
        for line in range(starts.shape[0] - 1):
            if out_starts[line] == out_starts[line + 1]:
                continue
            first, count = starts[line], starts[line + 1] - starts[line]
            typical = mean_log_interval(&onsets[first], count)
            turn = max(durations[first + count - 1], 2 * exp(typical))
            for position in range(out_starts[line + 1] - out_starts[line]):
                row = out_starts[line] + position
                note = first + (position if position < count else position - count)
                out[row, 0] = <float>(onsets[note] - onsets[note - 1]) if note > first else turn
                out[row, 1], out[row, 2], out[row, 3] = typical, position, count
