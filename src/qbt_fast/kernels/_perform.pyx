"""Play the bars of a written staff in a given order: ties joined, beats made seconds."""

import numpy as np

from libc.math cimport fabs

from qbt_fast.kernels._written cimport CONTINUES, SUNG, TIED, UNMARKED, Written

cdef double SAME_BEAT = 1e-6

cdef enum:
    MAX_SOUNDING = 64  # More notes at once than this are played, but not tied on.

cdef struct Sounding:
    Py_ssize_t row
    double until, pitch, natural
    bint tied

cdef struct Held:
    Sounding notes[MAX_SOUNDING]
    int count


def play(
    const double[:, ::1] notes,
    const double[::1] bar_lines,
    list order,
    const double[:, ::1] tempos,
    Py_ssize_t most,
):
    """Onsets, ends, pitches, the onsets of syllables and the last end; None past `most` notes.

    `notes` has a `Written` in each row, in order of start. `bar_lines` are the quarter notes at
    which bars start, and the last one ends. `order` lists the bars as played. `tempos` has rows
    of a quarter note, its time in seconds, and the seconds that a quarter lasts from then on.
    """
    cdef Py_ssize_t bars = bar_lines.shape[0] - 1, bar, last = -1, k = 0, count = 0, syllables = 0
    if notes.shape[1] != 5 or tempos.shape[1] != 3 or not tempos.shape[0] or bars < 0:
        raise ValueError("an array has the wrong shape")
    cdef Py_ssize_t[::1] firsts = np.empty(bars + 1, np.intp)
    for bar in range(bars):
        while bar and k < notes.shape[0] and notes[k, 0] < bar_lines[bar] - SAME_BEAT:
            k += 1
        firsts[bar] = k
    firsts[bars] = notes.shape[0]
    for bar in order:
        if not 0 <= bar < bars:
            raise ValueError("the order names a bar that is not there")
        count += firsts[bar + 1] - firsts[bar]
    if count > most:
        return None

    times, keys = np.empty((3, count)), np.empty(count, np.float32)
    cdef double[:, ::1] out = times
    cdef float[::1] pitches = keys
    cdef const Written* note
    cdef double beat = 0, now = 0, onset = 0, latest = 0, shift, delay, end
    cdef Py_ssize_t row
    cdef Held held
    held.count = count = 0
    for bar in order:
        shift, delay = beat - bar_lines[bar], now - seconds_at(tempos, bar_lines[bar])
        for k in range(firsts[bar], firsts[bar + 1]):
            note = <const Written*>&notes[k, 0]
            end = seconds_at(tempos, note.start + note.length) + delay
            row = take_tie(&held, note, note.start + shift, bar != last + 1 and note.start < (
                bar_lines[bar] + SAME_BEAT
            ))
            if row < 0:
                row, count = count, count + 1
                onset = max(onset, seconds_at(tempos, note.start) + delay)
                out[0, row], pitches[row] = onset, min(max(note.pitch, 0.0), 127.0)
                if <int>note.flags & SUNG and not (syllables and out[2, syllables - 1] == onset):
                    out[2, syllables] = onset
                    syllables += 1
            out[1, row] = max(end, out[0, row])
            latest = max(latest, out[1, row])
            if held.count < MAX_SOUNDING:
                held.notes[held.count] = Sounding(
                    row, note.start + note.length + shift, pitches[row], note.natural,
                    <int>note.flags & TIED,
                )
                held.count += 1
        beat = shift + bar_lines[bar + 1]
        now, last = delay + seconds_at(tempos, bar_lines[bar + 1]), bar
    return times[0, :count], times[1, :count], keys[:count], times[2, :syllables], latest


cdef Py_ssize_t take_tie(Held* held, const Written* note, double beat, bint after_jump) noexcept:
    """The row of the note that this one prolongs, or -1. Notes that have ended are forgotten.

    A tie into a second ending is often written at its far end alone, hence `after_jump`.
    """
    cdef int k, kept = 0, found = -1, flags = <int>note.flags
    cdef Sounding* other
    cdef Py_ssize_t row
    for k in range(held.count):
        if held.notes[k].until > beat - SAME_BEAT:
            held.notes[kept] = held.notes[k]
            kept += 1
    held.count = kept
    for k in range(kept):
        other = &held.notes[k]
        if other.until < beat + SAME_BEAT and (other.tied or (after_jump and flags & CONTINUES)):
            if fabs(other.pitch - note.pitch) < 1e-3:
                found = k
                break
            if flags & UNMARKED and other.natural == note.natural and found < 0:
                found = k
    if found < 0:
        return -1
    row = held.notes[found].row
    held.count -= 1
    for k in range(found, held.count):
        held.notes[k] = held.notes[k + 1]
    return row


cdef inline double seconds_at(const double[:, ::1] tempos, double beat) noexcept:
    cdef Py_ssize_t low = 0, high = tempos.shape[0], middle
    while high - low > 1:
        middle = (low + high) // 2
        if tempos[middle, 0] <= beat:
            low = middle
        else:
            high = middle
    return tempos[low, 1] + (beat - tempos[low, 0]) * tempos[low, 2]
