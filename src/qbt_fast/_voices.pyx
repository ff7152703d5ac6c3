"""Reduce the notes of each part to the one line that a listener follows."""

from libc.math cimport isinf
from libc.stdint cimport int32_t, int64_t

# Notes closer than this are always one event.
cdef double INSTANT = 0.012
# Notes closer than this are one event if they sound together: a chord, played by hand.
cdef double CHORD = 0.05
# Two strokes of a drum closer than this are one event.
cdef double FLAM = 0.035
# A note this many semitones below one that outlasts it belongs to a lower voice.
cdef float LOWER_VOICE = 3
cdef double LEGATO = 0.1
cdef double LAST_NOTE = 0.5


def top_lines(
    const double[::1] onsets,
    const double[::1] ends,
    const float[::1] pitches,
    const int32_t[:, ::1] parts,
    int64_t[::1] starts,
    int64_t[::1] sources,
    double[::1] line_onsets,
    float[::1] line_pitches,
    float[::1] line_durations,
):
    """Write the line of part `k` from ``starts[k]`` on, with the note that each event came from."""
    cdef Py_ssize_t k, first, stop, note, top, count = 0
    cdef double onset, end = 0
    cdef bint drums
    with nogil:
        for k in range(parts.shape[0]):
            starts[k] = count
            note, stop, drums = parts[k, 3], parts[k, 4], parts[k, 5]
            while note < stop:
                first = top = note
                onset = onsets[first]
                note += 1
                while note < stop and same_event(
                    onsets[note] - onset, ends[note - 1] - onsets[note], drums
                ):
                    if outranks(&onsets[0], &ends[0], &pitches[0], note, top):
                        top = note
                    note += 1
                if count > starts[k]:
                    if not drums and is_covered(
                        onset, ends[top], pitches[top], end, line_pitches[count - 1]
                    ):
                        continue
                    line_durations[count - 1] = min(end, onset) - line_onsets[count - 1]
                end = ends[top]
                sources[count], line_onsets[count], line_pitches[count] = top, onset, pitches[top]
                line_durations[count] = LAST_NOTE if isinf(end) else end - onset
                count += 1
        starts[parts.shape[0]] = count


cdef inline bint same_event(double delay, double overlap, bint drums) noexcept nogil:
    if drums:
        return delay < FLAM
    return delay < INSTANT or (delay < CHORD and overlap > INSTANT)


cdef inline bint outranks(
    const double* onsets, const double* ends, const float* pitches, Py_ssize_t note, Py_ssize_t top
) noexcept nogil:
    """The higher note of a chord wins, but not one too short to be heard."""
    cdef bint heard = ends[note] - onsets[note] >= INSTANT
    if heard != (ends[top] - onsets[top] >= INSTANT):
        return heard
    return pitches[note] > pitches[top] or (pitches[note] == pitches[top] and ends[note] > ends[top])


cdef inline bint is_covered(
    double onset, double end, float pitch, double held_until, float held_pitch
) noexcept nogil:
    if isinf(held_until) or held_pitch - pitch < LOWER_VOICE:
        return False
    return held_until - onset > max(LEGATO, 0.5 * min(end - onset, LAST_NOTE))
