"""The loops that prepare songs and hums for the key-following kernels."""

from libc.math cimport INFINITY, isnan
from libc.stdint cimport int8_t, int32_t, int64_t, uint8_t


cdef struct Scales:
    float steps_per_semitone
    float same_pitch
    float longest_note
    float tick


# Given constant bounds, GCC would branch on x86, and note lengths are hard to predict.
cdef extern from * nogil:
    """
    #ifdef __SSE2__
    #include <xmmintrin.h>
    static inline float clip(float value, float low, float high) {
        __m128 raised = _mm_max_ss(_mm_set1_ps(value), _mm_set1_ps(low));
        return _mm_cvtss_f32(_mm_min_ss(raised, _mm_set1_ps(high)));
    }
    #else
    static inline float clip(float value, float low, float high) {
        value = value > low ? value : low;
        return value < high ? value : high;
    }
    #endif
    """
    float clip(float value, float low, float high)


cdef inline float length(
    const double* onsets, const float* durations, Py_ssize_t note, Py_ssize_t last
) noexcept nogil:
    return clip(onsets[note + 1] - onsets[note] if note < last else durations[note], 0.02, INFINITY)


cdef inline float notes_per_second(
    const double* onsets, const float* durations, Py_ssize_t first, Py_ssize_t last
) noexcept nogil:
    cdef Py_ssize_t note
    cdef float total = 0
    for note in range(first, last + 1):
        total += clip(length(onsets, durations, note, last), 0, 1.5)
    return (last + 1 - first) / total


cdef inline float phrase_after(float seconds, float duration, float rate) noexcept nogil:
    """0 after a note of up to the mean length, and 1 after four times that. Rests count double."""
    cdef float ratio = (seconds + clip(seconds - duration, 0, 1)) * rate
    return clip((ratio - 1) / (ratio + 2) * 2, 0, 1)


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
    those up to 1, and the phrase-boundary strength, from 0 to 1 (-1 for the first note).
    """
    cdef Py_ssize_t line, note, first, last, row = 0
    cdef float seconds, phrase, rate
    with nogil:
        for line in range(starts.shape[0] - 1):
            first, last, out_starts[line] = starts[line], starts[line + 1] - 1, row
            if last < first or isnan(pitches[first]):
                continue
            phrase, rate = -1, notes_per_second(&onsets[0], &durations[0], first, last)
            for note in range(first, last + 1):
                seconds = length(&onsets[0], &durations[0], note, last)
                out[row, 0], out[row, 1] = pitches[note], seconds
                out[row, 2], out[row, 3] = clip(seconds - durations[note], 0, 1), phrase
                phrase = phrase_after(seconds, durations[note], rate)
                row += 1
            out[row, 0], out[row, 1], out[row, 2], out[row, 3] = pitches[last], 0, 0, 1
            row += 1
        out_starts[starts.shape[0] - 1] = row


def describe_runs(
    const int64_t[::1] starts,
    const double[::1] onsets,
    const float[::1] pitches,
    const float[::1] durations,
    Scales scales,
    const uint8_t[::1] length_codes,
    int64_t[::1] out_starts,
    uint8_t[:, ::1] out,
):
    """Like `describe_notes`, in bytes, for each run of notes less than `same_pitch` apart.

    A row holds the leap to the run modulo 256, the code of its length in ticks, and its
    phrase-boundary strength from 0 to 14 (15 for the first).
    """
    cdef Py_ssize_t line, note, first, last, row = 0
    cdef float seconds, total, leap, pitch, rate, most_ticks = length_codes.shape[0] - 1
    cdef uint8_t phrase
    with nogil:
        for line in range(starts.shape[0] - 1):
            first, last, out_starts[line] = starts[line], starts[line + 1] - 1, row
            if last < first or isnan(pitches[first]):
                continue
            phrase, rate = 15, notes_per_second(&onsets[0], &durations[0], first, last)
            pitch, total = pitches[first], 0
            for note in range(first, last + 1):
                leap = clip(pitches[note] - pitch, -24, 24)
                if note == first or abs(leap) >= scales.same_pitch:
                    out[row, 0] = <uint8_t><int>(leap * scales.steps_per_semitone + <float>256.5)
                    out[row, 2], pitch, total = phrase, pitches[note], 0
                    row += 1
                seconds = length(&onsets[0], &durations[0], note, last)
                total += clip(seconds, 0, scales.longest_note) / scales.tick
                out[row - 1, 1] = length_codes[<int>clip(total + <float>0.5, 0, most_ticks)]
                phrase = <uint8_t>(phrase_after(seconds, durations[note], rate) * 14 + <float>0.5)
            out[row, 0], out[row, 1], out[row, 2] = 0, 0, 14
            row += 1
        out_starts[starts.shape[0] - 1] = row


def notes_of_runs(
    const int64_t[::1] starts,
    const uint8_t[:, ::1] notes,
    int steps_per_semitone,
    int64_t[::1] firsts,
    int64_t[::1] stops,
):
    """Turn a range of each line's runs of one pitch into the range of its `notes` that they hold.

    `notes` has a row of `describe_runs` for every note. Where a leap is no whole number of
    semitones the runs cannot be told from them, and the range becomes the whole line.
    """
    cdef Py_ssize_t line, note, count, run, first
    cdef bint odd[256]
    cdef bint uncertain
    cdef uint8_t leap
    with nogil:
        for note in range(256):
            odd[note] = <int8_t>note % steps_per_semitone != 0
        for line in range(starts.shape[0] - 1):
            count = starts[line + 1] - starts[line]
            note = run = first = uncertain = 0
            while run < stops[line] and note + 1 < count:
                note += 1
                first += run < firsts[line]
                leap = notes[starts[line] + note, 0]
                run += leap != 0
                uncertain |= odd[leap]
            firsts[line] = 0 if uncertain else first
            stops[line] = count if uncertain else note + 1 + stops[line] - run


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
