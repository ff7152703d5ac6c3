"""The loops that prepare songs and hums for the key-following kernels."""

from libc.math cimport INFINITY, fabsf, isnan, rintf
from libc.stdint cimport int32_t, int64_t, uint8_t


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


def describe_runs(
    const int64_t[::1] starts,
    const float[:, ::1] notes,
    float steps_per_semitone,
    float same_pitch,
    float longest_note,
    float tick,
    const uint8_t[::1] length_codes,
    int64_t[::1] out_starts,
    uint8_t[:, ::1] out,
):
    """From the rows of `describe_notes`, write one for each run of a pitch, and the closing one.

    Notes less than `same_pitch` apart form a run. A row holds the leap to it modulo 256, the
    code of its length in ticks, and its opening from 0 to 14 (15 for the first).
    """
    cdef Py_ssize_t line, note, first, closing, row = 0, most_ticks = length_codes.shape[0] - 1
    cdef float seconds, leap
    with nogil:
        for line in range(starts.shape[0] - 1):
            out_starts[line] = row
            note, closing = starts[line], starts[line + 1] - 1
            first = note
            while note <= closing:
                leap = min(max(notes[note, 0] - notes[first, 0], <float>-24), <float>24)
                first, seconds = note, min(notes[note, 1], longest_note)
                note += 1
                while note < closing and fabsf(notes[note, 0] - notes[first, 0]) < same_pitch:
                    seconds += min(notes[note, 1], longest_note)
                    note += 1
                out[row, 0] = <uint8_t><int>rintf(leap * steps_per_semitone)
                out[row, 1] = length_codes[min(<Py_ssize_t>(seconds / tick + 0.5), most_ticks)]
                out[row, 2] = 15 if notes[first, 3] < 0 else <uint8_t>(notes[first, 3] * 14 + 0.5)
                row += 1
        out_starts[starts.shape[0] - 1] = row


def cheapest_cuts(
    const double[::1] costs,
    const int32_t[::1] sources,
    const int32_t[::1] firsts,
    double[::1] totals,
    int32_t[::1] previous,
):
    """For each boundary, the least cost of spans that lead there, and the boundary before it."""
    cdef Py_ssize_t row, span
    totals[0], previous[0] = 0, 0
    for row in range(1, totals.shape[0]):
        totals[row], previous[row] = INFINITY, row - 1
        for span in range(firsts[row], firsts[row + 1]):
            if totals[sources[span]] + costs[span] < totals[row]:
                totals[row], previous[row] = totals[sources[span]] + costs[span], sources[span]
