"""The loops that prepare songs and hums for the key-following kernels."""

from libc.math cimport INFINITY, isnan
from libc.stdint cimport int32_t, int64_t


def describe_notes(
    const int64_t[::1] starts,
    const double[::1] onsets,
    const float[::1] pitches,
    const float[::1] durations,
    int64_t[::1] out_starts,
    float[:, ::1] out,
):
    """Write a row for each note and one that closes each line; none for drums.

    A row holds the pitch, the seconds to the next onset (0 when closing), the silent part of
    those up to 1, and how likely a phrase is to open here, from 0 to 1 (-1 for the first note).
    """
    cdef Py_ssize_t line, note, first, last, row = 0, top
    cdef float seconds, rest, opening, total, scale
    with nogil:
        for line in range(starts.shape[0] - 1):
            first, last, top, total = starts[line], starts[line + 1] - 1, row, 0
            out_starts[line] = row
            if last < first or isnan(pitches[first]):
                continue
            for note in range(first, last + 1):
                seconds = onsets[note + 1] - onsets[note] if note < last else durations[note]
                seconds = max(seconds, <float>0.02)
                rest = seconds - durations[note]
                out[row, 0], out[row, 1] = pitches[note], seconds
                out[row, 2] = min(max(rest, <float>0), <float>1)
                total += min(seconds, <float>1.5)
                row += 1
            out[row, 0], out[row, 1], out[row, 2], out[row, 3] = pitches[last], 0, 0, 1
            out[top, 3], scale = -1, (row - top) / total
            for note in range(top + 1, row):
                opening = ((out[note - 1, 1] + out[note - 1, 2]) * scale - 1) * <float>0.6
                out[note, 3] = min(max(opening, <float>0), <float>1)
            row += 1
        out_starts[starts.shape[0] - 1] = row


def cheapest_cuts(
    const double[::1] costs, const int32_t[::1] sources, const int32_t[::1] firsts, double[::1] out
):
    """For each boundary, the least total cost of spans that lead there from the first."""
    cdef Py_ssize_t row, span
    out[0] = 0
    for row in range(1, out.shape[0]):
        out[row] = INFINITY
        for span in range(firsts[row], firsts[row + 1]):
            out[row] = min(out[row], out[sources[span]] + costs[span])
