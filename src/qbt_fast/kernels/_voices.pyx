"""Reduce the notes of each part to the one line that a listener follows."""

from libc.math cimport isinf
from libc.stdint cimport int32_t, int64_t

from qbt_fast.kernels._parts cimport DRUMS, FIRST, STOP

# Notes closer than this are always one event.
cdef double INSTANT = 0.012
# Notes closer than this are one event if they sound together: a chord, played by hand.
cdef double CHORD = 0.05
# Two strokes of a drum closer than this are one event.
cdef double FLAM = 0.035
# A note this many semitones below one that outlasts it belongs to a lower voice.
cdef float LOWER_VOICE = 4
cdef double LEGATO = 0.1
cdef double LAST_NOTE = 0.5
# A part with more covered notes than this for each note kept plays its own accompaniment. There,
# a note is dropped if notes so much higher come both shortly before and shortly after it.
cdef double ACCOMPANIED = 0.1
cdef float DIP = 8
cdef double DIP_SECONDS = 1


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
    cdef Py_ssize_t k, n, first, stop, note, top, last, covered, count = 0
    cdef double onset, end
    cdef bint drums
    with nogil:
        for k in range(parts.shape[0]):
            starts[k], covered = count, 0
            note, stop, drums = parts[k, FIRST], parts[k, STOP], parts[k, DRUMS]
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
                if count > starts[k] and not drums:
                    last = sources[count - 1]
                    if is_covered(onset, ends[top], pitches[top], ends[last], pitches[last]):
                        covered += 1
                        continue
                sources[count], line_onsets[count], line_pitches[count] = top, onset, pitches[top]
                count += 1
            if covered > ACCOMPANIED * (count - starts[k]):
                count = drop_dips(&sources[0], &line_onsets[0], &line_pitches[0], starts[k], count)
            for n in range(starts[k], count):
                end = ends[sources[n]]
                if n + 1 < count:
                    end = min(end, line_onsets[n + 1])
                line_durations[n] = LAST_NOTE if isinf(end) else max(end - line_onsets[n], 0.0)
        starts[parts.shape[0]] = count


cdef Py_ssize_t drop_dips(
    int64_t* sources, double* onsets, float* pitches, Py_ssize_t first, Py_ssize_t stop
) noexcept nogil:
    """Drop the accompaniment that shows through the tune's rests, and return the new end."""
    cdef Py_ssize_t n, other, kept = first
    cdef bint before, after
    for n in range(first, stop):
        before, other = False, kept - 1
        while not before and other >= first and onsets[n] - onsets[other] <= DIP_SECONDS:
            before = pitches[other] - pitches[n] >= DIP
            other -= 1
        after, other = False, n + 1
        while before and not after and other < stop and onsets[other] - onsets[n] <= DIP_SECONDS:
            after = pitches[other] - pitches[n] >= DIP
            other += 1
        if not after:
            sources[kept], onsets[kept], pitches[kept] = sources[n], onsets[n], pitches[n]
            kept += 1
    return kept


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
